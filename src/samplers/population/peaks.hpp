// Local optimisations, from some points to the peaks above them.
#pragma once

#include <optional>

#include "samplers/population/coverage.hpp"
#include "search/task.hpp"

namespace shingle::fit {

using Starts = std::vector<std::vector<double>>;

/// Each optimiser expects the shape of the nearest component, and after so many strides the highest
/// goes on alone. Empty if no start has a density.
[[nodiscard]] std::optional<Peak> highest_peak(const Starts& starts, const Mixture& shapes,
                                               int strides, const Runner& run);

/// Those that the coverage misses. An optimiser ends once it has come to a place that is known.
[[nodiscard]] std::vector<Peak> new_peaks(const Starts& starts, Coverage coverage,
                                          const Runner& run);

}  // namespace shingle::fit
