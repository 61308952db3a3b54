#pragma once

#include "engine/coordinator/run.hpp"

namespace shingle::engine {

/// Gathers the draws, and adds what needs them: quantiles, R-hat and warnings about heavy tails.
void add_draws(Result& result, const Run& run);

}  // namespace shingle::engine
