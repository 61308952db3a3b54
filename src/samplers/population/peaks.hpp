// Local optimisations, from some points to the peaks above them.
#pragma once

#include <optional>

#include "samplers/population/coverage.hpp"
#include "search/batch_optimiser.hpp"

namespace shingle::fit {

using Starts = std::vector<std::vector<double>>;

/// Each optimiser expects the shape of the nearest component. The highest comes first, and `known`
/// ends one early.
[[nodiscard]] std::vector<BatchOptimiser> optimised(
    const Starts& starts, const Mixture& shapes, int strides, const Runner& run,
    const std::function<bool(const BatchOptimiser&)>& known,
    BatchOptimiser::Pace pace = BatchOptimiser::Pace::quick);

/// It goes on to the top.
[[nodiscard]] Peak peak_of(BatchOptimiser& optimiser, View periods, const Runner& run);

/// After so many strides the highest optimiser goes on alone. Empty if no start has a density.
[[nodiscard]] std::optional<Peak> highest_peak(const Starts& starts, const Mixture& shapes,
                                               int strides, const Runner& run);

/// Those that the coverage misses. An optimiser ends once it has come to a place that is known.
[[nodiscard]] std::vector<Peak> new_peaks(const Starts& starts, Coverage coverage,
                                          const Runner& run);

}  // namespace shingle::fit
