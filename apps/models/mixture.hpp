#pragma once

#include <vector>

#include <shingle/rng.hpp>

#include "models/matrices.hpp"

namespace shingle::models {

/// A mixture of multivariate normals, normalised.
class Mixture {
 public:
  explicit Mixture(const Config& config);

  [[nodiscard]] std::size_t dimension() const { return static_cast<std::size_t>(gap_.size()); }
  [[nodiscard]] static bool prior_normalised() { return true; }
  [[nodiscard]] double log_density(View x) const;
  [[nodiscard]] double log_density_and_gradient(View x, MutableView gradient) const;
  /// Near any component with equal chance, so that chains which cannot cross between them disagree.
  void start(MutableView x, Rng& rng) const;

 private:
  struct Component {
    Eigen::VectorXd mean;
    Eigen::MatrixXd root;
    Eigen::MatrixXd precision;
    double log_height;
  };

  /// Leaves the component's gradient in `slope_`.
  double log_term(const Component& component, View x) const;

  std::vector<Component> components_;
  mutable Eigen::VectorXd gap_;
  mutable Eigen::VectorXd slope_;
};

}  // namespace shingle::models
