// The population sampler's warm-up, and its draws.
#pragma once

#include "engine/coordinator/run.hpp"
#include "samplers/population/state.hpp"

namespace shingle::engine {

/// False if no proposal fits.
[[nodiscard]] bool fit_proposal(Run& run, FitState& state);

/// As Sampler::draw().
bool draw_layers(Run& run, FitState& state);

}  // namespace shingle::engine
