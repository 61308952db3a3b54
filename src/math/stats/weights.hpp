// Statistics of weighted samples.
#pragma once

#include <array>
#include <cstddef>
#include <vector>

#include <shingle/types.hpp>

namespace shingle::stats {

/// How many of the largest weights pareto_shape() wants from a sample of this size.
[[nodiscard]] std::size_t pareto_tail_length(std::size_t samples);

/// Keeps the `count` largest values, in no particular order.
void keep_largest(std::vector<double>& values, std::size_t count);

/// The shape k of a generalised Pareto fit (Zhang and Stephens, 2009) to the excesses of `tail`
/// over its smallest element. Moments of order 1/k and up do not exist. It is -infinity where ties
/// leave no tail to fit.
[[nodiscard]] double pareto_shape(std::vector<double> tail);

/// Systematic resampling: `count` places in `weights`, which need not sum to 1. The order is kept,
/// so repeats stand together and show as autocorrelation.
[[nodiscard]] std::vector<std::size_t> resample(View weights, std::size_t count);

struct Weighted {
  double value;
  double weight;
};

/// Every variable has these.
inline constexpr std::array usual_quantiles{0.025, 0.5, 0.975};

/// The smallest value with at least the share p of the weight at or below it. Takes linear time,
/// and may reorder the sample.
[[nodiscard]] double weighted_quantile(std::span<Weighted> sample, double p);

}  // namespace shingle::stats
