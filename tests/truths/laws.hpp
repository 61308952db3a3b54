// Distributions that are known exactly.
#pragma once

#include <vector>

namespace shingle::test {

/// P(X <= x) for a standard normal, and for Gamma(4, 1).
[[nodiscard]] double normal_below(double x);
[[nodiscard]] double gamma4_below(double x);
/// P(X <= a, Y <= b) for standard normals with this correlation.
[[nodiscard]] double normal_pair_below(double a, double b, double correlation);
[[nodiscard]] double poisson_below(double rate, int count);
/// The stationary law of the seven states, worked out by hand.
[[nodiscard]] std::vector<double> seven_state_law(double a);

}  // namespace shingle::test
