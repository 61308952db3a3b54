// BFGS with a line search. It is written here because it must treat a density of zero as a wall,
// and leave the calls to its caller, who may make them one by one or in batches on many ranks.
#pragma once

#include <Eigen/Core>
#include <optional>

#include <shingle/types.hpp>

namespace shingle::kernels {

class QuasiNewton {
 public:
  struct Iterate {
    Eigen::VectorXd point;
    Eigen::VectorXd gradient = {};
    double log_density = -infinity;
  };

  struct Settings {
    /// The first step is the gradient, stretched or cut to a length in this range.
    Interval first_step;
    /// It stops once it expects to gain fewer nats.
    double least_gain = 0;
    /// A line search opens with at most so many times the longest step yet. On a straight slope it
    /// would overshoot by many powers of ten, and need a call for each.
    double most_growth = infinity;
    /// The inverse curvature, if that is roughly known. It then makes the first step.
    Eigen::MatrixXd metric = {};
  };

  QuasiNewton(Eigen::VectorXd start, Settings settings)
      : settings_(std::move(settings)), here_{start}, trial_(std::move(start)) {}

  /// Whether it can rise no further.
  [[nodiscard]] bool done() const { return done_; }
  /// Where the density is wanted next, and the least value for which the gradient is wanted too.
  [[nodiscard]] const Eigen::VectorXd& trial() const { return trial_; }
  [[nodiscard]] double wanted() const;
  /// True if that ends a line search, and it sets out from a new point.
  bool take(double log_density, const Eigen::VectorXd& gradient);
  /// In the place of take(), where a gradient costs many densities: the line search goes by those
  /// alone. Once it has ended it returns the density at trial(), which arrive() must follow.
  [[nodiscard]] std::optional<double> take(double log_density);
  void arrive(double log_density, const Eigen::VectorXd& gradient);

  /// It has no density if the start had none.
  [[nodiscard]] const Iterate& best() const {
    return ahead_.log_density > -infinity ? ahead_ : here_;
  }
  /// In nats, what it still expects.
  [[nodiscard]] double gain() const { return gain_; }
  /// Empty until there is an estimate.
  [[nodiscard]] const Eigen::MatrixXd& metric() const { return settings_.metric; }

 private:
  void learn(const Eigen::VectorXd& step, const Eigen::VectorXd& turn);
  void set_out();
  /// The step to the top of the parabola through what is known, as a share of the last.
  [[nodiscard]] double length_to_top(double log_density) const;

  Settings settings_;
  /// Where the line search began, and the best that it has found.
  Iterate here_;
  Iterate ahead_;
  Eigen::VectorXd trial_;
  Eigen::VectorXd direction_;
  double slope_ = 0;
  double gain_ = infinity;
  double reach_ = settings_.first_step.upper;
  double length_ = 1;
  int attempts_ = 0;
  bool done_ = false;
};

/// Minus the Hessian in some directions, from second differences. `fall(i, j)` is the one along
/// the sum of directions i and j, or along i alone if they are the same. Where a wall is in the
/// way, the curvature is that of the identity.
template <class Fall>
[[nodiscard]] Eigen::MatrixXd curvature_from(Eigen::Index size, const Fall& fall) {
  Eigen::MatrixXd curvature(size, size);
  for (Eigen::Index i = 0; i < size; ++i) {
    const double own = fall(i, i);
    curvature(i, i) = std::isfinite(own) ? own : 1;
    for (Eigen::Index j = 0; j < i; ++j) {
      const double cross = (fall(i, j) - own - curvature(j, j)) / 2;
      curvature(i, j) = curvature(j, i) = std::isfinite(cross) ? cross : 0;
    }
  }
  return curvature;
}

}  // namespace shingle::kernels
