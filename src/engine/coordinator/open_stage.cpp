#include <algorithm>

#include "engine/coordinator/landmarks.hpp"
#include "engine/coordinator/model_probes.hpp"
#include "engine/coordinator/stages.hpp"

namespace shingle::engine {

Phase working_phase(const RunState& state) {
  if (state.uninitialised) return Phase::open;
  if (std::ranges::count(state.control.parts, WarmUp::running, &PartState::warm_up) > 0)
    return Phase::warm_up;
  return state.pilot ? Phase::lay : Phase::sample;
}

Next open_target(Run& run) {
  if (!run.state().probed) probe_noise(run);
  if (auto ending = undeclared_noise(run)) return std::move(*ending);
  mark_far_points(run);
  if (!run.design().stands_in) sketch_first(run);
  run.sampler().open(run);
  std::optional<CoverPlan> plan = [&] {
    const Abandonable scope(&run.workers().cancellation());
    return run.layout().open(run.survey());
  }();
  if (plan && plan->ending) {
    run.follow(*plan);
    return std::move(*plan->ending);
  }
  run.note_initialised();
  run.commit_calls();
  if (plan) run.follow(std::move(*plan));
  return working_phase(run.state());
}

}  // namespace shingle::engine
