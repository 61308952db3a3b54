#pragma once

#include <cstddef>
#include <vector>

#include <shingle/kernel.hpp>

namespace shingle::kernels {

/// One coordinate of the map from the real line onto a range: the identity, a shifted exponential
/// or a scaled logistic.
[[nodiscard]] double constrain(Interval range, double free);
/// The inverse. A value on a bound is taken for one just inside.
[[nodiscard]] double unconstrain(Interval range, double value);

/// Maps unconstrained coordinates onto a box.
class Transform {
 public:
  explicit Transform(std::vector<Interval> ranges);
  /// Onto the part's ranges of all its parameters, or of those at some places.
  Transform(const Part& part, std::size_t dimension);
  Transform(const Part& part, std::span<const std::size_t> places);

  /// Returns the log Jacobian, or -infinity where rounding puts x on a bound.
  double to_box(View free, MutableView x) const;
  void from_box(View x, MutableView free) const;
  /// Turns a gradient in x into that of density plus log Jacobian in the free coordinates.
  void pull_back(View x, MutableView gradient) const;

 private:
  std::vector<Interval> ranges_;
  std::vector<std::size_t> bounded_;
};

}  // namespace shingle::kernels
