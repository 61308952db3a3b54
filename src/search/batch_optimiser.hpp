// Finds a peak and its shape, from batches of calls.
#pragma once

#include "math/mixtures/cloud.hpp"
#include "math/mixtures/components.hpp"
#include "search/quasi_newton.hpp"
#include "search/task.hpp"

namespace shingle::fit {

/// It asks for a point and all its finite differences at once, so that many ranks can share it.
class BatchOptimiser {
 public:
  /// If the density has the expected shape, it reaches the centre in one step.
  BatchOptimiser(View start, const Component& expected);

  [[nodiscard]] std::vector<double> next_points() const;
  void take(View log_densities);

  /// Whether it can rise no further.
  [[nodiscard]] bool arrived() const { return search_.done(); }
  /// The best so far.
  [[nodiscard]] std::vector<double> point() const {
    return as_vector(placed(search_.best().point));
  }
  [[nodiscard]] double log_density() const { return search_.best().log_density; }

  /// Takes up to so many more strides. It refers to the optimiser.
  [[nodiscard]] Task optimising(int strides);
  /// Goes on to the top, and gives the normal approximation there.
  [[nodiscard]] Component laplace(const Runner& run);

 private:
  [[nodiscard]] Eigen::VectorXd differences() const;
  [[nodiscard]] Eigen::VectorXd placed(const Eigen::VectorXd& offset) const {
    return start_ + root_ * offset;
  }

  Matrix root_;
  Eigen::VectorXd start_;
  /// Over offsets from the start, in the units of the expected shape.
  kernels::QuasiNewton search_;
};

}  // namespace shingle::fit
