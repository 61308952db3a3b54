// Brings samples to rank 0, for figures that only a closing result has.
#pragma once

#include <functional>
#include <utility>

#include "engine/coordinator/run.hpp"

namespace shingle::engine {

/// The chains' samples end to end, with their states, and their margins if the limit state has
/// scales.
[[nodiscard]] Samples gather(const Run& run, const LimitState& limit_state = {});

/// A weighted mean and its error.
[[nodiscard]] std::pair<double, double> mean_by_batches(
    View weights, const std::function<double(std::size_t)>& value);

}  // namespace shingle::engine
