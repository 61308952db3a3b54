#pragma once

#include <cstdint>
#include <tuple>

#include <shingle/rng.hpp>

#include "samplers/kernels/shape.hpp"

namespace shingle::kernels {

/// A random walk's proposal, whose size and shape adapt in warm-up.
class Walk {
 public:
  Walk(Eigen::Index dimension, double wanted_acceptance, const Hint& hint = {});

  void draw_jump(Eigen::VectorXd& jump, Rng& rng);

  [[nodiscard]] bool tuning() const { return tuned_ < tuning_; }
  void tune(std::int64_t steps);
  /// Steers the size by the chance that a jump had of being accepted. The aim is a share of the
  /// chance of a jump of no length, which is under 1 if the density is estimated.
  void note_chance(double chance, double chance_in_place = 1);
  /// Moves a position by whole periods, to lie nearest those noted in this window.
  void wrap(View periods, Eigen::VectorXd& position);
  /// Notes where a step of warm-up ended. True at the end of a window, when the shape is renewed.
  bool note_position(const Eigen::VectorXd& position, bool moved);

  /// The mean of the last window, and the estimate of the target's covariance.
  [[nodiscard]] const Eigen::VectorXd& centre() const { return centre_; }
  [[nodiscard]] const Shape& shape() const { return shape_; }

  template <class Self>
  static auto state_of(Self& self) {
    return std::tie(self.scale_, self.centre_, self.shape_.correlated, self.shape_.scales,
                    self.shape_.lower, self.tuning_, self.tuned_, self.moves_, self.moments_.count,
                    self.moments_.mean, self.moments_.scatter);
  }

 private:
  void restart_window();

  double wanted_acceptance_;
  double usual_scale_;
  double scale_;
  Eigen::VectorXd centre_;
  Shape shape_;
  std::int64_t tuning_ = 0;
  std::int64_t tuned_ = 0;
  std::int64_t moves_ = 0;
  Moments moments_;
  Eigen::VectorXd noise_;
};

}  // namespace shingle::kernels
