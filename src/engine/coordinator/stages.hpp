// The stages of a target's life, a unit for each. One call is one round: the chains have reached
// their goals, and the stage sets new ones.
#pragma once

#include <variant>

#include "engine/coordinator/run.hpp"

namespace shingle::engine {

/// The phase of the next round, or the end of a run that falls short.
using Next = std::variant<Phase, Ending>;

/// Where a run that has goals to work on belongs: warm-up comes first, then any pilot run.
[[nodiscard]] Phase working_phase(const RunState& state);

[[nodiscard]] Next open_target(Run& run);
[[nodiscard]] Next lay_cover(Run& run);
[[nodiscard]] Next warm_up(Run& run);
/// The fitted sampler's warm-up.
[[nodiscard]] Next fit_proposal(Run& run);
/// Brings its chains nearer their goal. False if they are there.
bool draw_layers(Run& run);
/// Finds routes to the events that the assessment shows to be rare. False if there are none.
bool pursue_rare_events(Run& run);
/// Drops those routes if the target has moved too far from where they were found.
void review_routes(Run& run);
/// Assesses the samples, and controls: mends, deletes, samples on, or finds the bound met.
[[nodiscard]] Next sample(Run& run);
/// Takes the samples to the next target, which is then in Phase::open. `adds_only` is as in
/// Coordinator::take().
void carry_samples(Run& run, bool adds_only);

}  // namespace shingle::engine
