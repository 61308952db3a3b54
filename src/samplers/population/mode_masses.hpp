#pragma once

#include "engine/coordinator/run.hpp"
#include "samplers/population/free_space.hpp"

namespace shingle::engine {

/// The share of `all` the samples in each mode of a fit in free coordinates, the heaviest first.
/// `modes` has that of each component. The run must have estimates.
[[nodiscard]] std::vector<ModeMass> mode_masses(const Run& run, const Draws& all,
                                                const FreeSpace& space, const fit::Mixture& fit,
                                                std::span<const std::size_t> modes);

}  // namespace shingle::engine
