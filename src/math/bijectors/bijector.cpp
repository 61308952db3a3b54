#include "math/bijectors/bijector.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "math/stats/distributions.hpp"
#include "math/stats/numeric.hpp"

namespace shingle::bijectors {
namespace {

/// Carries a value from one table to the other, and returns the log slope.
double interpolate(View from, View to, double& value) {
  const auto k = static_cast<std::size_t>(
      std::upper_bound(from.begin() + 1, from.end() - 1, value) - from.begin());
  const double slope = (to[k] - to[k - 1]) / (from[k] - from[k - 1]);
  value = to[k - 1] + slope * (value - from[k - 1]);
  return std::log(slope);
}

/// Returns the log slope.
double to_logit(double& probit) {
  const double tail = std::erfc(std::abs(probit) / std::numbers::sqrt2) / 2;
  const double log_normal = -(square(probit) + std::log(2 * std::numbers::pi)) / 2;
  probit = std::copysign(std::log((1 - tail) / tail), probit);
  return log_normal - std::log(tail * (1 - tail));
}

}  // namespace

double Affine::forward(MutableView point) const {
  const std::size_t size = point.size();
  double log_jacobian = 0;
  for (std::size_t j = root.empty() ? 0 : size; j-- > 0;) {
    for (std::size_t i = j + 1; i < size; ++i) point[i] += root[j * size + i] * point[j];
    point[j] *= root[j * size + j];
    log_jacobian += std::log(root[j * size + j]);
  }
  std::ranges::transform(point, centre, point.begin(), std::plus());
  return log_jacobian;
}

double Affine::inverse(MutableView point) const {
  const std::size_t size = point.size();
  std::ranges::transform(point, centre, point.begin(), std::minus());
  double log_jacobian = 0;
  for (std::size_t j = 0; j < size && !root.empty(); ++j) {
    point[j] /= root[j * size + j];
    log_jacobian += std::log(root[j * size + j]);
    for (std::size_t i = j + 1; i < size; ++i) point[i] -= root[j * size + i] * point[j];
  }
  return log_jacobian;
}

double Piecewise::forward(MutableView point) const {
  double log_jacobian = 0;
  for (std::size_t j = 0; j * knots.size() < tables.size(); ++j)
    log_jacobian += interpolate(knots, tables.subspan(j * knots.size(), knots.size()), point[j]);
  return log_jacobian;
}

double Piecewise::inverse(MutableView point) const {
  double log_jacobian = 0;
  for (std::size_t j = 0; j * knots.size() < tables.size(); ++j)
    log_jacobian -= interpolate(tables.subspan(j * knots.size(), knots.size()), knots, point[j]);
  return log_jacobian;
}

double probit_of(double logit) {
  const double tail = 1 / (1 + std::exp(std::fmin(std::abs(logit), 700)));
  return std::copysign(stats::normal_quantile(tail), logit);
}

double ProbitToLogit::forward(MutableView point) const {
  double log_jacobian = 0;
  for (const std::size_t i : coordinates) log_jacobian += to_logit(point[i]);
  return log_jacobian;
}

double ProbitToLogit::inverse(MutableView point) const {
  double log_jacobian = 0;
  for (const std::size_t i : coordinates) {
    double probit = point[i] = probit_of(point[i]);
    log_jacobian += to_logit(probit);
  }
  return log_jacobian;
}

}  // namespace shingle::bijectors
