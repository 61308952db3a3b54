// Triangular maps with low-order terms, after Parno and Marzouk (2018).
#pragma once

#include "math/mixtures/cloud.hpp"
#include "samplers/population/proposal.hpp"

namespace shingle::fit {

/// A log scale is cut off at so much, and so is a coordinate that goes into one.
inline constexpr double widest_log_scale = 12;
inline constexpr double farthest_parent = 5;

[[nodiscard]] Column log_density(const Map& map, View periods, const Matrix& points);
/// Each conditional's residual, in its own standard deviations. The map has no scales or circles.
[[nodiscard]] Matrix whitened(const Map& map, const Matrix& points);
void draw(const Map& map, View periods, Rng& rng, MutableView point);

/// The sum of the terms, for points in their coordinates' own units.
[[nodiscard]] Column shift_of(const Conditional& conditional, const Matrix& standard);
[[nodiscard]] Column log_scale_of(const Conditional& conditional, const Matrix& standard);

}  // namespace shingle::fit
