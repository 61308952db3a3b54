#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <cstdint>
#include <limits>
#include <numbers>
#include <vector>

#include <shingle/types.hpp>

namespace shingle {

/// Inside the engine, a figure that is not known. It fails every comparison.
inline constexpr double unknown = std::numeric_limits<double>::quiet_NaN();

constexpr double square(double x) { return x * x; }

template <std::integral Count>
constexpr double real(Count count) {
  return static_cast<double>(count);
}

inline double normal_density(double z) {
  return std::exp(-square(z) / 2) / std::sqrt(2 * std::numbers::pi);
}

inline double normal_share_below(double z) { return std::erfc(-z / std::numbers::sqrt2) / 2; }

/// Rounds up, and saturates far below overflow so that a few products are still safe.
inline std::int64_t ceiling(double x) {
  return static_cast<std::int64_t>(std::ceil(std::min(1e15, x)));
}

/// The gap to the next number, in single precision if the value looks as if it was computed in
/// that.
inline double resolution_of(double value) {
  const double size = std::abs(value);
  const bool single = size < std::numeric_limits<float>::max() && static_cast<float>(size) == size;
  return size *
         (single ? std::numeric_limits<float>::epsilon() : std::numeric_limits<double>::epsilon());
}

inline void add_to(std::vector<double>& totals, View terms) {
  totals.resize(std::max(totals.size(), terms.size()));
  for (std::size_t i = 0; i < terms.size(); ++i) totals[i] += terms[i];
}

/// The shortest way round a circle, or along a line if `period` is 0.
inline double shortest_gap(double gap, double period) {
  return period > 0 ? std::remainder(gap, period) : gap;
}

/// Moves the point by whole periods, to lie nearest the centre. `periods` may be empty.
inline void wrap_towards(View centre, View periods, MutableView point) {
  for (std::size_t i = 0; i < periods.size(); ++i) {
    if (periods[i] > 0) point[i] = centre[i] + shortest_gap(point[i] - centre[i], periods[i]);
  }
}

inline double log_add(double a, double b) {
  const double larger = std::max(a, b);
  return larger == -infinity ? larger : larger + std::log1p(std::exp(std::min(a, b) - larger));
}

}  // namespace shingle
