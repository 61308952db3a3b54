// The gradient of a mixture is a sum of pulls, one towards each mode, whatever their tails. So what
// the known modes' pulls cannot account for points to another mode, even where that one is
// outweighed.
#pragma once

#include <Eigen/Core>
#include <span>

#include "math/mixtures/student.hpp"

namespace shingle::cover {

/// Lengths are in the units of the first mode's shape.
class Pulls {
 public:
  explicit Pulls(std::span<const Reference> modes);

  /// The share of the gradient's length that is left after a least-squares fit of the pulls.
  [[nodiscard]] double unexplained(View point, View gradient);
  /// In the last fit: the mode with the longest pull, and a step along what was left.
  [[nodiscard]] std::size_t strongest() const;
  void follow_rest(MutableView point, double length) const;

 private:
  std::span<const Reference> modes_;
  Eigen::MatrixXd pulls_;
  Eigen::VectorXd sizes_;
  Eigen::VectorXd rest_;
};

}  // namespace shingle::cover
