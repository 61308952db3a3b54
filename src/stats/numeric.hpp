#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <cstdint>
#include <limits>

#include <shingle/types.hpp>

namespace shingle {

/// Inside the engine, a figure that is not known. It fails every comparison.
inline constexpr double unknown = std::numeric_limits<double>::quiet_NaN();

constexpr double square(double x) { return x * x; }

template <std::integral Count>
constexpr double real(Count count) {
  return static_cast<double>(count);
}

/// Rounds up, and saturates far below overflow so that a few products are still safe.
inline std::int64_t ceiling(double x) {
  return static_cast<std::int64_t>(std::ceil(std::min(1e15, x)));
}

inline double log_add(double a, double b) {
  const double larger = std::max(a, b);
  return larger == -infinity ? larger : larger + std::log1p(std::exp(std::min(a, b) - larger));
}

}  // namespace shingle
