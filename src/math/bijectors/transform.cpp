#include "math/bijectors/transform.hpp"

#include <algorithm>
#include <cmath>

namespace shingle::kernels {
namespace {

/// dx/du, and the derivative of its logarithm by u, both in terms of x.
struct Jacobian {
  double size;
  double log_derivative;
};

Jacobian jacobian_at(Interval range, double x) {
  const double below = x - range.lower;
  const double above = range.upper - x;
  if (std::isinf(range.upper)) return {below, 1};
  if (std::isinf(range.lower)) return {above, -1};
  const double width = range.upper - range.lower;
  return {below * (above / width), (above - below) / width};
}

}  // namespace

Interval near_bounds(Interval range) {
  // From the first, half the digits of a value near 1 are gone. The second stands for infinity.
  constexpr double far = 1e8;
  constexpr double endless = 1e290;
  if (range.lower < -far && range.upper > far) return {};
  return {range.lower < -endless ? -infinity : range.lower,
          range.upper > endless ? infinity : range.upper};
}

double constrain(Interval range, double free) {
  range = near_bounds(range);
  if (range == Interval{}) return free;
  if (std::isinf(range.upper)) return range.lower + std::exp(free);
  if (std::isinf(range.lower)) return range.upper - std::exp(-free);
  // Measuring from the nearer end keeps the digits there.
  const double inset = (range.upper - range.lower) / (1 + std::exp(std::abs(free)));
  return free < 0 ? range.lower + inset : range.upper - inset;
}

double unconstrain(Interval range, double value) {
  range = near_bounds(range);
  if (range == Interval{}) return value;
  const auto log_gap = [&](double gap) {
    if (std::isinf(gap)) return 0.0;
    const double small = 1e-6 * std::min(1 + std::abs(value), range.upper - range.lower);
    return std::log(gap > 0 ? gap : small);
  };
  return log_gap(value - range.lower) - log_gap(range.upper - value);
}

std::vector<Parameter> narrowed(std::vector<Parameter> parameters, const Part& part) {
  for (std::size_t i = 0; Parameter & parameter : parameters) {
    const Interval range = part.range(i++);
    parameter.periodic = parameter.periodic && range == parameter.range;
    parameter.range = range;
  }
  return parameters;
}

Transform::Transform(std::span<const Parameter> parameters, Choice moves) {
  for (std::size_t place = 0; place < parameters.size(); ++place) {
    const Parameter& parameter = parameters[place];
    const Ranged ranged{places_.size(), place, parameter.range};
    const bool chosen = moves == nullptr || moves(parameter);
    if (is_fixed(parameter) && !(parameter.integer && chosen)) {
      fixed_.push_back(ranged);
      continue;
    }
    if (chosen) places_.push_back(place);
    if (!chosen || parameter.integer) continue;
    const Interval near = near_bounds(parameter.range);
    if (parameter.periodic) {
      circles_.push_back(ranged);
      continue;
    }
    if (near != Interval{}) bounded_.push_back({ranged.coordinate, place, near});
    if (near != parameter.range) walled_.push_back(ranged);
  }
  if (!circles_.empty()) periods_.resize(size());
  for (const auto& [i, place, range] : circles_) periods_[i] = range.upper - range.lower;
}

double Transform::to_box(View free, MutableView x) const {
  for (std::size_t i = 0; i < places_.size(); ++i) x[places_[i]] = free[i];
  for (const auto& [i, place, range] : fixed_) x[place] = range.lower;
  double log_jacobian = 0;
  for (const auto& [i, place, range] : circles_) {
    const double turns = (free[i] - range.lower) / periods_[i];
    if (!range.contains(free[i]))
      x[place] = std::lerp(range.lower, range.upper, turns - std::floor(turns));
    if (!std::isfinite(turns)) return -infinity;
  }
  for (const auto& [i, place, range] : bounded_) {
    x[place] = constrain(range, free[i]);
    log_jacobian += std::log(jacobian_at(range, x[place]).size);
  }
  for (const auto& [i, place, range] : walled_) {
    if (!range.contains(x[place])) return -infinity;
  }
  return std::isfinite(log_jacobian) ? log_jacobian : -infinity;
}

void Transform::from_box(View x, MutableView free) const {
  for (std::size_t i = 0; i < places_.size(); ++i) free[i] = x[places_[i]];
  for (const auto& [i, place, range] : bounded_) free[i] = unconstrain(range, x[place]);
}

void Transform::pull_back(View x, View gradient, MutableView free_gradient) const {
  for (std::size_t i = 0; i < places_.size(); ++i) free_gradient[i] = gradient[places_[i]];
  for (const auto& [i, place, range] : bounded_) {
    const Jacobian jacobian = jacobian_at(range, x[place]);
    free_gradient[i] = free_gradient[i] * jacobian.size + jacobian.log_derivative;
  }
}

}  // namespace shingle::kernels
