#include "truths/rugged.hpp"

#include <numbers>
#include <numeric>

#include "math/stats/numeric.hpp"

namespace shingle::test {
namespace {

Eigen::VectorXd direction(Eigen::Index size, Rng& rng) {
  Eigen::VectorXd vector(size);
  for (double& value : vector) value = rng.normal();
  return vector.normalized();
}

}  // namespace

Rugged::Rugged(std::size_t modes, std::size_t dimension, std::uint64_t seed)
    : local_(dimension), slope_(dimension), unused_(dimension) {
  Rng rng(seed, 77);
  for (std::size_t k = 0; k < modes; ++k) weights_.push_back(std::pow(0.03, rng.uniform()));
  const double total = std::reduce(weights_.begin(), weights_.end());
  for (double& weight : weights_) weight = 0.01 + (1 - 0.01 * real(modes)) * weight / total;

  const Eigen::Index size = local_.size();
  while (modes_.size() < modes) {
    Mode mode{15 * std::sqrt(rng.uniform()) * direction(size, rng),
              Eigen::MatrixXd::Identity(size, size)};
    if (std::ranges::any_of(
            modes_, [&](const Mode& other) { return (other.centre - mode.centre).norm() < 10; }))
      continue;
    mode.log_height = std::log(weights_[modes_.size()]);
    for (Eigen::Index i = 0; i < size; ++i) {
      const Eigen::VectorXd mirror = direction(size, rng);
      mode.whitener -= 2 * mirror * (mirror.transpose() * mode.whitener).eval();
    }
    for (Eigen::Index i = 0; i < size; ++i) {
      const double sharpness = std::exp2(rng.uniform() - 0.5);
      mode.whitener.row(i) *= sharpness;
      mode.log_height += std::log(sharpness);
    }
    const std::size_t kind = rng.below(3);
    mode.bend = kind == 1 ? 0.15 + 0.15 * rng.uniform() : 0;
    const double degrees = mode.degrees = kind == 2 ? 5 + 5 * rng.uniform() : 0;
    mode.log_height += kind == 2
                           ? std::lgamma((degrees + real(size)) / 2) - std::lgamma(degrees / 2) -
                                 real(size) / 2 * std::log(degrees * std::numbers::pi)
                           : -real(size) / 2 * std::log(2 * std::numbers::pi);
    modes_.push_back(std::move(mode));
  }
}

double Rugged::log_term(const Mode& mode, View x) const {
  slope_ = models::as_vector(x) - mode.centre;
  local_.noalias() = mode.whitener * slope_;
  local_[1] -= mode.bend * (square(local_[0]) - 1);  // a shear, which keeps volumes
  const double distance = local_.squaredNorm();
  const double power = mode.degrees + real(local_.size());
  local_[0] -= 2 * mode.bend * local_[0] * local_[1];
  local_ *= mode.degrees > 0 ? -power / (mode.degrees + distance) : -1;
  slope_.noalias() = mode.whitener.transpose() * local_;
  return mode.log_height -
         (mode.degrees > 0 ? power * std::log1p(distance / mode.degrees) : distance) / 2;
}

double Rugged::log_density(View x) const { return log_density_and_gradient(x, unused_); }

double Rugged::log_density_and_gradient(View x, MutableView gradient) const {
  double total = -infinity;
  auto mean_slope = models::as_mutable(gradient);
  mean_slope.setZero();
  for (const Mode& mode : modes_) {
    const double term = log_term(mode, x);
    total = log_add(total, term);
    mean_slope += std::exp(term - total) * (slope_ - mean_slope);
  }
  return total;
}

std::vector<Quantity> Rugged::quantities() const {
  std::vector<Quantity> shares;
  for (std::size_t k = 1; k <= modes_.size(); ++k)
    shares.push_back({.name = "share[" + std::to_string(k) + "]", .role = Role::shown});
  return shares;
}

void Rugged::derive(View x, MutableView shares, Rng& /*rng*/) const {
  const double total = log_density(x);
  for (std::size_t k = 0; k < modes_.size(); ++k)
    shares[k] = std::exp(log_term(modes_[k], x) - total);
}

}  // namespace shingle::test
