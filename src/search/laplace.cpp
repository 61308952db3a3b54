#include "search/laplace.hpp"

#include <algorithm>
#include <cmath>

#include "math/linear_algebra.hpp"
#include "math/stats/numeric.hpp"
#include "search/quasi_newton.hpp"

namespace shingle::kernels {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

// Each round can win back the 16 digits that the last one lost to rounding.
constexpr int most_polishings = 8;
constexpr double least_polishing_gain = 1e-2;
// A scale is read off a second difference in this range of nats, or well above the rounding error.
constexpr Interval telling_falls{0.05, 5};
constexpr double telling_share = 1e-11;
// A search starts small, since a long step may land on another peak.
constexpr double first_scale = 1e-4;
// A step changes at most so much in one try, and scales from 1e-30 to 1e30 are found.
constexpr double most_rescaling = 30;
constexpr int most_scale_tries = 24;
// Steps for the curvature, in standard deviations. Differences of gradients bear shorter ones.
constexpr double step_with_gradient = 0.01;
constexpr double step_without_gradient = 0.1;
// Of the largest curvature. A smaller one is lost in the error of the differences.
constexpr double least_curvature = 1e-10;
// So many standard deviations out, even a heavy tail has fallen by a nat.
constexpr double far_out = 30;
// Three in four of these may be off by a nat, and a quarter more for each dimension.
constexpr std::size_t trial_draws = 48;

/// Moves the peak up along one coordinate, and returns that coordinate's scale.
double search_along(UnconstrainedDensity& density, Peak& peak, std::size_t i, double step) {
  std::vector<double> moved = peak.point;
  const auto at = [&](double offset) {
    moved[i] = peak.point[i] + offset;
    return density(moved);
  };
  const auto take_if_higher = [&](double offset, double log_density) {
    if (!(log_density > peak.log_density)) return;
    peak.point[i] += offset;
    peak.log_density = log_density;
  };
  const double period = density.periods().empty() ? 0 : density.periods()[i];
  Interval bracket{0, period > 0 ? period / 2 : infinity};
  step = std::min(step, bracket.upper / 2);
  for (int attempt = 0; attempt < most_scale_tries; ++attempt) {
    const double ahead = at(step);
    const double behind = at(-step);
    const double fall = 2 * peak.log_density - ahead - behind;
    const double unit = std::max(1.0, telling_share * std::abs(peak.log_density));
    if (telling_falls.contains(fall / unit)) {
      const double to_top = step * (ahead - behind) / (2 * fall);
      if (square(ahead - behind) > least_polishing_gain * fall) take_if_higher(to_top, at(to_top));
      return step / std::sqrt(fall);
    }
    const bool too_short = fall / unit < telling_falls.lower;
    if (too_short) take_if_higher(ahead > behind ? step : -step, std::max(ahead, behind));
    (too_short ? bracket.lower : bracket.upper) = step;
    if (bracket.upper < 2 * bracket.lower) return step;  // it is flat up to a wall
    const double factor = fall > 0 ? std::sqrt(unit / fall) : most_rescaling;
    step *= std::clamp(factor, 1 / most_rescaling, most_rescaling);
    if (!(bracket.lower < step && step < bracket.upper))
      step = std::sqrt(bracket.lower * bracket.upper);
  }
  // Against a wall even the shortest step falls without limit, which says nothing of the scale.
  return bracket.upper == infinity ? infinity : bracket.lower > 0 ? step : 1;
}

/// NaN outside the support.
VectorXd gradient_at(UnconstrainedDensity& density, VectorXd point) {
  VectorXd gradient(point.size());
  if (density(view(point), view(gradient), -infinity) == -infinity) gradient.fill(unknown);
  return gradient;
}

/// Minus the Hessian, in units of the scales. Richardson's extrapolation makes it good to many
/// digits, without the short steps that would magnify a solver's noise.
MatrixXd curvature_by_gradients(UnconstrainedDensity& density, const VectorXd& top,
                                const VectorXd& scales) {
  const Index size = top.size();
  const auto difference = [&](Index i, double step) -> VectorXd {
    const VectorXd shift = step * scales[i] * VectorXd::Unit(size, i);
    return scales.cwiseProduct(gradient_at(density, top - shift) -
                               gradient_at(density, top + shift)) /
           (2 * step);
  };
  MatrixXd curvature = MatrixXd::Identity(size, size);
  for (Index i = 0; i < size; ++i) {
    const VectorXd column =
        (4 * difference(i, step_with_gradient) - difference(i, 2 * step_with_gradient)) / 3;
    if (column.allFinite()) curvature.col(i) = column;
  }
  return (curvature + curvature.transpose()) / 2;
}

MatrixXd curvature_by_values(UnconstrainedDensity& density, const VectorXd& top, double log_density,
                             const VectorXd& scales) {
  const Index size = top.size();
  MatrixXd curvature = curvature_from(size, [&](Index i, Index j) {
    const VectorXd direction = VectorXd::Unit(size, i).cwiseMax(VectorXd::Unit(size, j));
    const VectorXd ahead = top + step_without_gradient * scales.cwiseProduct(direction);
    const VectorXd behind = 2 * top - ahead;
    return (2 * log_density - density(view(ahead)) - density(view(behind))) /
           square(step_without_gradient);
  });
  for (double& own : curvature.diagonal()) own = own > 0 ? own : 1;
  return curvature;
}

/// A flat top has next to no curvature, and would pass for wide enough to hold its neighbours. So
/// an axis is cut to where the density really falls. Its `length` is in the coordinates' scales.
double share_within_peak(UnconstrainedDensity& density, const VectorXd& top, double log_density,
                         const VectorXd& axis, double length) {
  const auto within = [&](double share) {
    VectorXd point = top + share * axis;
    return density(view(point)) > log_density - telling_falls.upper / 2;
  };
  // From the inside out, since a long step may land on another peak.
  for (int halvings = std::max(0, std::ilogb(length)); halvings >= 0; --halvings) {
    const double share = std::ldexp(1.0, -halvings);
    if (!within(share) && !within(-share)) return share / 2;
  }
  return 1;
}

/// `widest` is a standard deviation along the widest axis.
VectorXd flat_way(UnconstrainedDensity& density, const VectorXd& top, double log_density,
                  const VectorXd& widest) {
  const auto fall = [&](VectorXd point) { return log_density - density(view(point)); };
  const auto least_fall = [&](double reach) {
    return std::min(fall(top + reach * widest), fall(top - reach * widest));
  };
  // A ridge may run into overflow before even one standard deviation.
  const double near = least_fall(1);
  if (near < telling_falls.lower || near == infinity || least_fall(far_out) < 1) return widest;
  // An optimisation also ends where the density only levels off, as when data are separated.
  if (fall(far_out * top) < telling_falls.lower && fall(0 * top) > telling_falls.lower) return top;
  return {};
}

}  // namespace

std::vector<double> scales_at(UnconstrainedDensity& density, View point) {
  const Peak from{{point.begin(), point.end()}, density(point)};
  std::vector<double> scales;
  for (std::size_t i = 0; i < point.size(); ++i) {
    Peak moved = from;
    scales.push_back(search_along(density, moved, i, first_scale));
  }
  return scales;
}

void ascend_each(UnconstrainedDensity& density, std::vector<double>& point) {
  Peak moved{point, density(point)};
  for (std::size_t i = 0; i < point.size(); ++i) search_along(density, moved, i, first_scale);
  point = std::move(moved.point);
}

std::vector<double> finite_or_one(std::vector<double> scales) {
  std::ranges::replace(scales, infinity, 1.0);
  return scales;
}

std::vector<double> polish(UnconstrainedDensity& density, Peak& peak) {
  std::vector<double> scales(peak.point.size());
  std::vector<double> units(scales.size(), first_scale);
  for (int round = 0; round < most_polishings; ++round) {
    const double before = peak.log_density;
    for (std::size_t i = 0; i < scales.size(); ++i) {
      scales[i] = search_along(density, peak, i, units[i]);
      if (std::isfinite(scales[i])) units[i] = scales[i];
    }
    const Peak higher = optimise(density, peak.point, 1, {}, units);
    if (higher.log_density >= peak.log_density) peak = higher;
    if (peak.log_density < before + least_polishing_gain) return scales;
    if (!peak.reached && round > 0) return scales;
  }
  peak.reached = false;
  return scales;
}

Laplace laplace(UnconstrainedDensity& density, Peak& peak, View scales) {
  const Index size = std::ssize(peak.point);
  const VectorXd top = Eigen::Map<const VectorXd>(peak.point.data(), size);
  const VectorXd units = Eigen::Map<const VectorXd>(scales.data(), size);
  const auto spectrum = math::spectrum(
      density.has_gradient() ? curvature_by_gradients(density, top, units)
                             : curvature_by_values(density, top, peak.log_density, units));
  const VectorXd sizes = spectrum.values.cwiseAbs();
  MatrixXd root = units.asDiagonal() * spectrum.vectors *
                  sizes.cwiseMax(least_curvature * std::max(1.0, sizes.maxCoeff()))
                      .cwiseSqrt()
                      .cwiseInverse()
                      .asDiagonal();

  Index widest = 0;
  sizes.minCoeff(&widest);
  const VectorXd way = flat_way(density, top, peak.log_density, root.col(widest));
  for (Index axis = 0; axis < size; ++axis)
    root.col(axis) *= share_within_peak(density, top, peak.log_density, root.col(axis),
                                        root.col(axis).cwiseQuotient(units).norm());
  const MatrixXd covariance = root.lazyProduct(root.transpose());
  if (density.has_gradient() && way.size() == 0) {
    VectorXd newton = top + covariance.lazyProduct(gradient_at(density, top));
    if (const double there = density(view(newton)); there >= peak.log_density)
      peak = {{newton.begin(), newton.end()}, there, peak.reached};
  }
  return {{covariance.data(), covariance.data() + covariance.size()}, {way.begin(), way.end()}};
}

bool is_near_normal(UnconstrainedDensity& density, const Peak& peak, View root, Rng& rng) {
  const std::size_t size = peak.point.size();
  std::vector<double> noise(size);
  std::size_t misses = 0;
  for (std::size_t draw = 0; draw < trial_draws && 4 * misses <= trial_draws; ++draw) {
    rng.fill_normal(noise);
    std::vector<double> point = peak.point;
    double predicted = peak.log_density;
    for (std::size_t i = 0; i < size; ++i) {
      for (std::size_t j = 0; j <= i; ++j) point[i] += root[i * size + j] * noise[j];
      predicted -= square(noise[i]) / 2;
    }
    misses += std::abs(density(point) - predicted) < 1 + real(size) / 4 ? 0 : 1;
  }
  return 4 * misses <= trial_draws;
}

}  // namespace shingle::kernels
