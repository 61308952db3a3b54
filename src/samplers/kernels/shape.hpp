// The linear algebra of adaptation: running covariances, and the square root that a kernel uses.
#pragma once

#include <Eigen/Core>

#include "search/hint.hpp"

namespace shingle::kernels {

/// Above this dimension only variances adapt, since a full matrix would cost more than it saves.
inline constexpr Eigen::Index largest_dense_dimension = 150;

/// Welford's running mean and covariance. `scatter` is one column of variances if not dense.
struct Moments {
  explicit Moments(Eigen::Index dimension);

  void add(const Eigen::VectorXd& x);
  void clear();
  [[nodiscard]] bool dense() const { return scatter.cols() == scatter.rows(); }
  [[nodiscard]] Eigen::VectorXd variances() const;

  double count = 0;
  Eigen::VectorXd mean;
  Eigen::MatrixXd scatter;

 private:
  Eigen::VectorXd gap_;
};

/// A matrix L such that L L' stands for the target's covariance. It is lower triangular if
/// `correlated`; otherwise only `scales`, its diagonal, is used.
struct Shape {
  explicit Shape(Eigen::Index dimension);

  /// Takes over as much of the hint as fits.
  void start_from(const Hint& hint);

  void times(const Eigen::VectorXd& in, Eigen::VectorXd& out) const;
  void transposed_times(const Eigen::VectorXd& in, Eigen::VectorXd& out) const;
  /// Multiplies by the inverse of L.
  void whiten(Eigen::VectorXd& vector) const;

  /// For a random walk: moves towards the covariance of `draws`, which are worth `effective`
  /// independent ones. `size` times the present shape is the estimate so far.
  void blend(const Moments& draws, double effective, double size);

  /// For Hamiltonian dynamics: the geometric mean of the draws' covariance and the inverse of their
  /// gradients' covariance, which is exact for a normal target from few draws.
  void fit(const Moments& draws, const Moments& gradients);

  bool correlated = false;
  Eigen::VectorXd scales;
  Eigen::MatrixXd lower;
};

}  // namespace shingle::kernels
