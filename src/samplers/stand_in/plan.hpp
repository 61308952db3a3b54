// How the emulating sampler spends its budget: on the search, on training, and on the correction.
#pragma once

#include "engine/coordinator/run.hpp"
#include "samplers/stand_in/state.hpp"

namespace shingle::engine {

/// About what the population sampler would take, with its full search.
[[nodiscard]] std::int64_t most_emulating_calls(const Target& target);

/// Whether the search is done, and the correction is for these estimates and within their bounds.
[[nodiscard]] bool is_corrected(const Run& run, const StandInState& state);

/// Drops a correction that leaves the samples no room, now that they give the bounds more exactly.
void review_correction(const Run& run, StandInState& state);

/// Takes in the latest calls, and settles the next. Throws OutOfCalls if the budget has none.
void plan_round(Run& run, StandInState& state);

}  // namespace shingle::engine
