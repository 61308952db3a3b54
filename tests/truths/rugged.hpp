// Random mixtures of separated modes, with known weights and an evidence of 1.
#pragma once

#include <cstdint>
#include <vector>

#include <shingle/model.hpp>

#include "models/matrices.hpp"

namespace shingle::test {

class Rugged {
 public:
  /// Each mode is normal, curved or heavy-tailed, and turned at random. Its scales lie between 0.7
  /// and 1.4, and the centres are 10 to 30 apart, within 15 of the origin.
  Rugged(std::size_t modes, std::size_t dimension, std::uint64_t seed);

  [[nodiscard]] std::size_t dimension() const { return static_cast<std::size_t>(local_.size()); }
  [[nodiscard]] double log_density(View x) const;
  [[nodiscard]] double log_density_and_gradient(View x, MutableView gradient) const;

  /// share[k] is mode k's share of the density. Its mean is that mode's weight, wherever the walls
  /// lie.
  [[nodiscard]] std::vector<Quantity> quantities() const;
  void derive(View x, MutableView shares, Rng& rng) const;
  [[nodiscard]] const std::vector<double>& weights() const { return weights_; }
  [[nodiscard]] bool heavy_tailed(std::size_t mode) const { return modes_[mode].degrees > 0; }

 private:
  struct Mode {
    Eigen::VectorXd centre;
    Eigen::MatrixXd whitener;
    double bend = 0;
    /// 0 for normal tails.
    double degrees = 0;
    double log_height = 0;
  };

  /// Leaves the gradient in `slope_`.
  double log_term(const Mode& mode, View x) const;

  std::vector<double> weights_;
  std::vector<Mode> modes_;
  mutable Eigen::VectorXd local_;
  mutable Eigen::VectorXd slope_;
  mutable std::vector<double> unused_;
};

}  // namespace shingle::test
