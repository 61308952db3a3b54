// Samples cannot show that the next target has mass where they do not reach. So weights are also
// looked at in their tails, where the old density gives out.
#pragma once

#include <span>

#include "update/targets.hpp"

namespace shingle::carry {

/// In nats over the centre's weight. A normal that widens by a quarter reaches it, and so does one
/// that shifts by three quarters of a standard deviation.
inline constexpr double most_tail_gain = 3;

class TailCheck {
 public:
  /// `log_densities` are those of the first few points.
  TailCheck(const Density& before, const Matrix& points, const Vector& log_densities,
            const std::vector<bool>& integers);

  /// The log weights over the centre's, below and above it along each coordinate. `after` takes the
  /// same points as `before`. They are all infinite if its support reaches past a wall of the old.
  [[nodiscard]] std::vector<double> gains(const Density& after) const;

 private:
  void cast_rays(const Density& before, const Matrix& points, const std::vector<bool>& integers);
  void find_walls(const Density& before, const Matrix& points, const Vector& log_densities);

  Vector centre_;
  double height_ = 0;
  /// For each ray: its place among the gains, its end, and how far the density has fallen there.
  std::vector<std::size_t> places_;
  Matrix ends_;
  Vector falls_;
  /// Pairs of points on either side of a wall.
  Matrix inside_;
  Matrix outside_;
};

}  // namespace shingle::carry
