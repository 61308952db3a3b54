// Takes the funnels out of a centred hierarchy, by finding from draws and their gradients which
// coordinates have a scale that another sets. docs/method.md has the formulas.
#pragma once

#include <Eigen/Core>

#include <array>
#include <span>
#include <vector>

#include <shingle/types.hpp>

#include "samplers/nuts/cuts.hpp"

namespace shingle::kernels {

/// A coordinate with the conditional law of a normal group effect: a prior whose precision is an
/// exponential of another coordinate and whose mean is linear in a few more, times a fixed
/// likelihood.
struct Effect {
  static constexpr std::size_t most_parents = 3;

  Eigen::Index place = 0;
  /// The prior's precision is prior * exp(power * (u[scale] - origin)).
  Eigen::Index scale = 0;
  double power = 0;
  double origin = 0;
  double prior = 0;
  /// The prior's mean. A parent that is not used has a slope of 0.
  double intercept = 0;
  std::array<Eigen::Index, most_parents> parents = {};
  std::array<double, most_parents> slopes = {};
  /// The likelihood's precision, and that times its mean.
  double data = 0;
  double data_pull = 0;
};

/// A change of coordinates that standardises each effect. It is exact whatever the fit, which
/// decides only how easy the target becomes. With no effects it is the identity.
class Hierarchy {
 public:
  Hierarchy() = default;
  /// From draws and the gradients there, a row for each. A coordinate with a cut stays as it is.
  Hierarchy(const Eigen::MatrixXd& draws, const Eigen::MatrixXd& gradients,
            std::span<const Cut> cuts = {});

  [[nodiscard]] std::size_t size() const { return effects_.size(); }

  /// Both work in place. The first returns the log Jacobian.
  double centre(Eigen::VectorXd& point) const;
  void standardise(Eigen::VectorXd& point) const;
  /// Turns the gradient at a centred point into that of density plus log Jacobian in the standard
  /// coordinates, and back.
  void pull_back(const Eigen::VectorXd& centred, Eigen::VectorXd& gradient) const;
  void push_forward(const Eigen::VectorXd& centred, Eigen::VectorXd& gradient) const;

  void append_to(std::vector<double>& saved) const;
  /// Takes its own numbers off the front.
  void take_from(View& saved);

 private:
  std::vector<Effect> effects_;
};

}  // namespace shingle::kernels
