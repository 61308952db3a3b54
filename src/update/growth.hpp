// A normal density for a model's new coordinates, given its old ones.
#pragma once

#include <optional>
#include <span>

#include "update/targets.hpp"

namespace shingle::carry {

/// Its points hold the old coordinates, and then a standard normal for each new one.
struct Growth {
  Vector centre;
  Matrix slopes;
  /// Lower triangular.
  Matrix root;
  /// Each normal is first multiplied by exp(log_widths * (the old coordinates, 1)). Empty for ones.
  Matrix log_widths = {};

  [[nodiscard]] Index size() const { return centre.size(); }
  [[nodiscard]] double log_determinant() const { return root.diagonal().array().log().sum(); }
  [[nodiscard]] Eigen::ArrayXXd widths(const Matrix& points) const;
  /// With the new coordinates in the normals' place.
  [[nodiscard]] Matrix grown(Matrix points) const;
  /// Both targets as densities of its points. They refer to it and to `targets`.
  [[nodiscard]] Targets joined(const Targets& targets) const;
};

/// A new coordinate's first guess is its neighbour, an old one, if it has any. The new target has
/// the old coordinates first. Empty if it gives these points no density.
[[nodiscard]] std::optional<Growth> fit_growth(const Targets& targets, const Matrix& points,
                                               std::span<const std::optional<Index>> neighbours);

}  // namespace shingle::carry
