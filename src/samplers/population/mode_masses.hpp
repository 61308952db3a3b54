#pragma once

#include "engine/coordinator/run.hpp"
#include "samplers/population/state.hpp"

namespace shingle::engine {

/// The share of the samples in each mode of the fit, the heaviest first.
[[nodiscard]] std::vector<ModeMass> mode_masses(const Run& run, const FitState& fit);

}  // namespace shingle::engine
