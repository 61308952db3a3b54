#pragma once

#include <vector>

namespace shingle::kernels {

/// What is known of a target's shape before a chain's first step, in unconstrained coordinates.
/// Either member may be empty.
struct Hint {
  /// Each coordinate's standard deviation with the others held fixed.
  std::vector<double> scales = {};
  /// Only if a normal approximation holds: the lower triangular root of its covariance, by rows.
  std::vector<double> root = {};
};

}  // namespace shingle::kernels
