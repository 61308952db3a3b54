// Coordinates in which a target is about standard normal, as in Nataf's transformation, but made
// from its density alone.
#pragma once

#include <cstddef>
#include <vector>

#include <shingle/types.hpp>

namespace shingle::fit {

/// point = centre + root * t, where each t is a rising, piecewise linear function of one normal.
/// It is one to one and its Jacobian is exact, however poorly it suits the target.
struct TransportMap {
  /// They reach 22 standard deviations, and lie closest in the middle.
  static constexpr std::size_t knots = 97;
  [[nodiscard]] static double knot(std::size_t place);

  std::vector<double> centre = {};
  /// As in a Component; empty for the identity.
  std::vector<double> root = {};
  /// Each t at all the knots; empty if each is its normal.
  std::vector<double> tables = {};

  [[nodiscard]] bool empty() const { return centre.empty(); }
  [[nodiscard]] std::size_t dimension() const { return centre.size(); }

  /// Both return log |d point / d normals|.
  double place(View normals, MutableView point) const;
  double locate(View point, MutableView normals) const;

  /// Of the points that standard normals are placed at.
  [[nodiscard]] double log_density(View point) const;
};

/// Of independent normals about zero.
[[nodiscard]] double log_normal(View point, double spread = 1);

}  // namespace shingle::fit
