#include "kernels/transform.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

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

std::vector<Interval> ranges_at(const Part& part, std::span<const std::size_t> places) {
  std::vector<Interval> ranges;
  for (const std::size_t place : places) ranges.push_back(part.range(place));
  return ranges;
}

std::vector<std::size_t> all_places(std::size_t dimension) {
  std::vector<std::size_t> places(dimension);
  std::iota(places.begin(), places.end(), 0);
  return places;
}

}  // namespace

double constrain(Interval range, double free) {
  if (range == Interval{}) return free;
  if (std::isinf(range.upper)) return range.lower + std::exp(free);
  if (std::isinf(range.lower)) return range.upper - std::exp(-free);
  // Measuring from the nearer end keeps the digits there.
  const double inset = (range.upper - range.lower) / (1 + std::exp(std::abs(free)));
  return free < 0 ? range.lower + inset : range.upper - inset;
}

double unconstrain(Interval range, double value) {
  if (range == Interval{}) return value;
  const auto log_gap = [&](double gap) {
    if (std::isinf(gap)) return 0.0;
    const double small = 1e-6 * std::min(1 + std::abs(value), range.upper - range.lower);
    return std::log(gap > 0 ? gap : small);
  };
  return log_gap(value - range.lower) - log_gap(range.upper - value);
}

Transform::Transform(std::vector<Interval> ranges) : ranges_(std::move(ranges)) {
  for (std::size_t i = 0; i < ranges_.size(); ++i) {
    if (ranges_[i] != Interval{}) bounded_.push_back(i);
  }
}

Transform::Transform(const Part& part, std::size_t dimension)
    : Transform(part, all_places(dimension)) {}

Transform::Transform(const Part& part, std::span<const std::size_t> places)
    : Transform(ranges_at(part, places)) {}

double Transform::to_box(View free, MutableView x) const {
  std::ranges::copy(free, x.begin());
  double log_jacobian = 0;
  for (const std::size_t i : bounded_) {
    x[i] = constrain(ranges_[i], free[i]);
    log_jacobian += std::log(jacobian_at(ranges_[i], x[i]).size);
  }
  return std::isfinite(log_jacobian) ? log_jacobian : -infinity;
}

void Transform::from_box(View x, MutableView free) const {
  for (std::size_t i = 0; i < x.size(); ++i) free[i] = unconstrain(ranges_[i], x[i]);
}

void Transform::pull_back(View x, MutableView gradient) const {
  for (const std::size_t i : bounded_) {
    const Jacobian jacobian = jacobian_at(ranges_[i], x[i]);
    gradient[i] = gradient[i] * jacobian.size + jacobian.log_derivative;
  }
}

}  // namespace shingle::kernels
