#pragma once

#include "engine/coordinator/run.hpp"
#include "math/mixtures/components.hpp"

namespace shingle::engine {

/// The share of the samples in each mode of a fit in free coordinates, the heaviest first. `modes`
/// has that of each component. The run must have estimates.
[[nodiscard]] std::vector<ModeMass> mode_masses(const Run& run, bool circles,
                                                const fit::Mixture& fit,
                                                std::span<const std::size_t> modes);

}  // namespace shingle::engine
