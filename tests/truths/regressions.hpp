// Regressions on simulated data, and a curved one with no data.
#pragma once

#include "truths/costly.hpp"

namespace shingle::test {

/// A line through 50 points whose stated errors are too small, by an unknown share of the value.
[[nodiscard]] Costly line_fit(std::uint64_t seed);
/// With 600 rows of correlated predictors.
[[nodiscard]] Costly logistic_regression(std::size_t predictors, std::uint64_t seed);
/// In each pair x is standard normal, and y is normal about x squared.
[[nodiscard]] Costly curved_pairs(std::size_t pairs, double sd);

}  // namespace shingle::test
