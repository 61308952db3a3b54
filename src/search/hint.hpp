#pragma once

#include <vector>

namespace shingle::kernels {

/// What is known of a target's shape before a chain's first step, in the unconstrained coordinates
/// of the whole space. Any member may be empty.
struct Hint {
  /// Each coordinate's standard deviation with the others held fixed.
  std::vector<double> scales = {};
  /// Only if a normal approximation holds: the lower triangular root of its covariance, by rows,
  /// and its mean.
  std::vector<double> root = {};
  std::vector<double> centre = {};
};

}  // namespace shingle::kernels
