#pragma once

#include <Eigen/Core>

#include <cstdint>
#include <tuple>
#include <vector>

#include "engine/worker/kernel.hpp"
#include "math/bijectors/transform.hpp"
#include "samplers/kernels/walk.hpp"

namespace shingle::kernels {

/// Random-walk Metropolis on some of the parameters, all moved at once.
class Walker {
 public:
  struct Tried {
    bool accepted = false;
    /// Whether it was a new point in the part.
    bool inside = false;
    /// The model's, if it was accepted.
    double log_density = 0;
  };

  Walker(const Materials& from, Transform::Choice moves);

  [[nodiscard]] Eigen::Index dimension() const { return dimension_; }
  [[nodiscard]] Walk& walk() { return walk_; }

  /// `log_density` is the model's at x.
  void place(View x, double log_density);
  Tried step(MutableView x, Rng& rng);

  template <class Self>
  static auto state_of(Self& self) {
    return std::tuple_cat(std::tie(self.free_, self.log_target_), Walk::state_of(self.walk_));
  }

 private:
  /// Says whether it differs from the present point.
  bool propose(Rng& rng);
  void adapt(double chance, bool accepted, Rng& rng);

  const Evaluator& model_;
  const Part& part_;
  Transform transform_;
  Eigen::Index dimension_;
  std::vector<Eigen::Index> integers_;
  Eigen::VectorXd free_;
  /// With the log Jacobian.
  double log_target_ = 0;
  Walk walk_;
  Eigen::VectorXd proposal_;
  std::vector<double> candidate_;
};

}  // namespace shingle::kernels
