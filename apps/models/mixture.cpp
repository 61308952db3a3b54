#include "models/mixture.hpp"

#include <numbers>
#include <numeric>

#include "math/stats/numeric.hpp"

namespace shingle::models {

Mixture::Mixture(const Config& config) {
  config.allow_only({"weights", "means", "covariances"});
  const auto weights = config.numbers("weights");
  const auto means = config.matrix("means");
  const auto covariances = config.matrices("covariances");
  const double total = std::reduce(weights.begin(), weights.end());
  if (weights.empty() || std::ranges::min(weights) < 0 || !(total > 0 && total < infinity)) {
    throw config.error("weights", "must not be negative, and not all zero");
  }
  if (means.size() != weights.size() || means[0].empty())
    throw config.error("means", "must have one row for each weight");
  if (covariances.size() != weights.size())
    throw config.error("covariances", "must have one matrix for each weight");
  const Eigen::Index size = std::ssize(means[0]);
  for (std::size_t k = 0; k < weights.size(); ++k) {
    const Eigen::MatrixXd covariance =
        covariance_matrix(covariances[k], size, config, "covariances");
    if (weights[k] == 0) continue;
    const Eigen::MatrixXd root = lower_root(covariance);
    components_.push_back({as_vector(means[k]), root, inverse(covariance),
                           std::log(weights[k] / total) - root.diagonal().array().log().sum() -
                               real(size) / 2 * std::log(2 * std::numbers::pi)});
  }
  gap_ = slope_ = Eigen::VectorXd::Zero(size);
}

double Mixture::log_term(const Component& component, View x) const {
  gap_ = component.mean - as_vector(x);
  slope_.noalias() = component.precision.lazyProduct(gap_);
  return component.log_height - gap_.dot(slope_) / 2;
}

double Mixture::log_density(View x) const {
  double total = log_term(components_[0], x);
  for (const Component& component : std::span(components_).subspan(1))
    total = log_add(total, log_term(component, x));
  return total;
}

double Mixture::log_density_and_gradient(View x, MutableView gradient) const {
  double total = log_term(components_[0], x);
  as_mutable(gradient) = slope_;
  for (const Component& component : std::span(components_).subspan(1)) {
    const double term = log_term(component, x);
    total = log_add(total, term);
    as_mutable(gradient) += std::exp(term - total) * (slope_ - as_vector(gradient));
  }
  return total;
}

void Mixture::start(MutableView x, Rng& rng) const {
  const Component& component = components_[rng.below(components_.size())];
  for (double& noise : gap_) noise = 2 * rng.normal();
  as_mutable(x) = component.mean + component.root.lazyProduct(gap_);
}

}  // namespace shingle::models
