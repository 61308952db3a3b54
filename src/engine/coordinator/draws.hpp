#pragma once

#include "engine/coordinator/run.hpp"

namespace shingle::engine {

/// The run must have estimates.
[[nodiscard]] Draws gather_draws(const Run& run);

/// Gathers the draws, and adds what needs them: quantiles and R-hat.
void add_draws(Result& result, const Run& run);

}  // namespace shingle::engine
