// The affine map under which samples of one target best fit the next.
#pragma once

#include <optional>

#include "update/targets.hpp"

namespace shingle::carry {

struct Move {
  Vector shift;
  Matrix matrix;
  double log_determinant = 0;
  /// A root of the new target's covariance.
  Matrix root;
  /// The log of the most that it stretches or shrinks any direction.
  double reshaping = 0;
  /// How far the target has changed: about the variance that plain log weights would have.
  double drift = 0;

  [[nodiscard]] Matrix operator()(const Matrix& points) const {
    return (matrix * points).colwise() + shift;
  }
};

[[nodiscard]] Index points_for_move(Index dimension, bool has_gradient);

/// From samples of the first target. Empty if they show no normal shape to move.
[[nodiscard]] std::optional<Move> fit_move(const Targets& targets, const Matrix& points);

}  // namespace shingle::carry
