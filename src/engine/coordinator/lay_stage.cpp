#include "engine/coordinator/stages.hpp"
#include "engine/rules/pilot.hpp"

namespace shingle::engine {

Next lay_cover(Run& run) {
  auto decision =
      continue_pilot(run.state().control, run.situation(), run.layout().pilot_samples());
  if (!decision) {
    run.follow(run.layout().after_pilot(run.survey()));
  } else if (decision->ending) {
    return std::move(*decision->ending);
  } else {
    run.follow(std::move(decision->state));
  }
  return working_phase(run.state());
}

}  // namespace shingle::engine
