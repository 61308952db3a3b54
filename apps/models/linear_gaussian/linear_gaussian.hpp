// The posterior of the whole path of a linear Gaussian state-space model.
#pragma once

#include <span>
#include <vector>

#include <shingle/kernel.hpp>
#include <shingle/model.hpp>

#include "models/linear_gaussian/series.hpp"

namespace shingle::linear_gaussian {

/// A log density -x' precision x / 2 + pull' x of one time's state.
struct Quadratic {
  Eigen::MatrixXd precision;
  Eigen::VectorXd pull;
};

class LinearGaussian {
 public:
  using Dataset = Series;

  /// The path runs to the latest time that has a revealed observation.
  LinearGaussian(const Series& series, std::size_t revealed);

  [[nodiscard]] std::size_t dimension() const { return evidence_.size() * width(); }
  [[nodiscard]] static bool prior_normalised() { return true; }
  [[nodiscard]] double log_density(View x) const;
  [[nodiscard]] double log_density_and_gradient(View x, MutableView gradient) const;
  [[nodiscard]] std::vector<Parameter> parameters() const;
  [[nodiscard]] std::vector<KernelChoice> kernels() const;
  [[nodiscard]] Change since(const LinearGaussian& earlier) const;

 private:
  /// One time's state given its neighbours, or given the time before and all data.
  struct Conditional {
    Eigen::VectorXd mean;
    Eigen::MatrixXd from_before;
    Eigen::MatrixXd from_after;
    Eigen::MatrixXd root;
  };

  [[nodiscard]] std::size_t width() const {
    return static_cast<std::size_t>(series_.first_mean.size());
  }
  [[nodiscard]] std::vector<Conditional> conditionals(bool exact) const;
  void draw(const Conditional& given, std::size_t t, MutableView x, Rng& rng) const;

  const Series& series_;
  std::span<const Observation> observations_;
  /// Each time's log likelihood.
  std::vector<Quadratic> evidence_;
  /// The precision's diagonal blocks, and the negative of the blocks below them.
  std::vector<Quadratic> diagonal_;
  Eigen::MatrixXd coupling_;
  /// The log density at zero, which the evidence needs, and the observations' term in it.
  double constant_ = 0;
  double data_constant_ = 0;

  mutable std::vector<Conditional> forward_;
  mutable std::vector<Conditional> gibbs_;
  mutable Eigen::VectorXd noise_;
  mutable std::vector<double> slope_;
};

}  // namespace shingle::linear_gaussian
