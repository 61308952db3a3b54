// The stages of a target's life, a unit for each. One call is one round: the chains have reached
// their goals, and the stage sets new ones.
#pragma once

#include <variant>

#include "engine/coordinator/run.hpp"

namespace shingle::engine {

/// Where a run that has goals to work on belongs: warm-up comes first, then any pilot run.
[[nodiscard]] Phase working_phase(const RunState& state);

[[nodiscard]] Next open_target(Run& run);
[[nodiscard]] Next lay_cover(Run& run);
/// Assesses the samples, and controls: refines, deletes, samples on, or finds the bound met.
[[nodiscard]] Next sample(Run& run);
/// Takes the samples to the next target, which is then in Phase::open. `adds_only` is as in
/// Coordinator::take().
void carry_samples(Run& run, bool adds_only);

}  // namespace shingle::engine
