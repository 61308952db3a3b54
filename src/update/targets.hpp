// Two targets in a row, as the trial of a carry sees them. Points are columns.
#pragma once

#include <Eigen/Core>

#include <cmath>
#include <functional>
#include <numbers>
#include <vector>

namespace shingle::carry {

using Eigen::Index;
using Matrix = Eigen::MatrixXd;
using Vector = Eigen::VectorXd;

struct Values {
  /// Never NaN.
  Vector log_densities;
  Matrix gradients = {};

  /// The points that have a density, and a gradient if one was asked for.
  [[nodiscard]] std::vector<Index> usable() const {
    std::vector<Index> found;
    for (Index i = 0; i < log_densities.size(); ++i) {
      if (std::isfinite(log_densities[i]) &&
          (gradients.size() == 0 || gradients.col(i).allFinite()))
        found.push_back(i);
    }
    return found;
  }
};

/// Many points at a time, so that ranks can share the calls.
using Density = std::function<Values(const Matrix& points, bool with_gradients)>;

struct Targets {
  Density before;
  Density after;
  bool has_gradient = false;
};

[[nodiscard]] inline Vector log_standard_normal(const Matrix& points) {
  const double height = static_cast<double>(points.rows()) * std::log(2 * std::numbers::pi);
  return -(points.colwise().squaredNorm().transpose().array() + height) / 2;
}

}  // namespace shingle::carry
