#include <algorithm>

#include "engine/coordinator/stages.hpp"

namespace shingle::engine {

Phase working_phase(const RunState& state) {
  if (std::ranges::count(state.control.parts, WarmUp::running, &PartState::warm_up) > 0)
    return Phase::warm_up;
  return state.pilot ? Phase::lay : Phase::sample;
}

Next open_target(Run& run) {
  if (auto plan = run.layout().open(run.survey())) run.follow(std::move(*plan));
  return working_phase(run.state());
}

}  // namespace shingle::engine
