// The small value types and errors that the rest of the API shares.
#pragma once

#include <chrono>
#include <limits>
#include <span>
#include <stdexcept>

namespace shingle {

using View = std::span<const double>;
using MutableView = std::span<double>;
using Date = std::chrono::sys_days;

inline constexpr double infinity = std::numeric_limits<double>::infinity();

/// A closed interval. Either end may be infinite.
struct Interval {
  double lower = -infinity;
  double upper = infinity;

  [[nodiscard]] constexpr bool contains(double value) const {
    return lower <= value && value <= upper;
  }
  friend bool operator==(const Interval&, const Interval&) = default;
};

/// A mistake in the options, the configuration or the data. The command exits with 2.
class InputError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// Thrown by a density to say that it is zero at a point. The proposal is rejected and counted; any
/// other exception ends the run.
class Rejection : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace shingle
