// Finds a peak and its shape, from batches of calls.
#pragma once

#include <optional>

#include "math/mixtures/cloud.hpp"
#include "math/mixtures/components.hpp"
#include "search/quasi_newton.hpp"
#include "search/task.hpp"

namespace shingle::fit {

/// With no gradient it asks for all of a point's finite differences at once, so that many ranks can
/// share it.
class BatchOptimiser {
 public:
  enum class Pace {
    /// For the fewest batches, near a shape that is known.
    quick,
    /// For the fewest calls, from anywhere in a shape that is far too wide. Its steps are short,
    /// and
    /// it asks for differences only where it means to stay.
    thrifty
  };

  /// If the density has the expected shape, it reaches the centre in one step. The runner must
  /// outlive it.
  BatchOptimiser(View start, const Component& expected, const Runner& run, Pace pace = Pace::quick);

  /// Gives each up to so many more strides, side by side. `known` ends one early.
  static void advance(std::span<BatchOptimiser> optimisers, int strides,
                      const std::function<bool(const BatchOptimiser&)>& known = {});

  /// Whether it can rise no further.
  [[nodiscard]] bool arrived() const { return search_.done(); }
  /// In nats, what it still expects.
  [[nodiscard]] double gain() const { return search_.gain(); }
  /// The best so far.
  [[nodiscard]] std::vector<double> point() const {
    return as_vector(placed(search_.best().point));
  }
  [[nodiscard]] double log_density() const { return search_.best().log_density; }

  /// Goes on to the top, and gives the normal approximation there.
  [[nodiscard]] Component laplace();

 private:
  [[nodiscard]] std::vector<double> next_points() const;
  void take(View answers);
  [[nodiscard]] Eigen::VectorXd differences() const;
  [[nodiscard]] Eigen::VectorXd placed(const Eigen::VectorXd& offset) const {
    return start_ + root_ * offset;
  }

  const Runner* run_;
  Matrix root_;
  Eigen::VectorXd start_;
  /// Over offsets from the start, in the units of the expected shape.
  kernels::QuasiNewton search_;
  bool asks_value_first_;
  bool in_line_search_ = false;
  /// At the trial point, if it has been asked for alone.
  std::optional<double> value_;
};

}  // namespace shingle::fit
