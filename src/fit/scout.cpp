#include "fit/scout.hpp"

#include <algorithm>
#include <array>
#include <numbers>

#include "fit/mixture.hpp"
#include "math/linear_algebra.hpp"
#include "stats/numeric.hpp"

namespace shingle::fit {
namespace {

// In standard deviations: for gradients, and for curvatures.
constexpr double short_difference = 1e-4;
constexpr double long_difference = 0.2;
// In nats.
constexpr double least_gain = 0.01;
// In the frame's units. A region this small is up against a wall, or noise.
constexpr double least_radius = 1e-9;
// Enough for a curved valley. A climb that needs more is on its way down a funnel.
constexpr int most_strides = 80;
// Of the curvature that a stencil was laid for. One that is out by more is laid again, but a flat
// way must have an end.
constexpr double least_curvature = 0.01;
constexpr int most_stencils = 10;

/// Each pair of directions, and each alone, forwards and backwards.
std::vector<double> stencil(const Eigen::VectorXd& centre, const Matrix& directions) {
  std::vector<double> points;
  for (Index i = 0; i < centre.size(); ++i) {
    for (Index j = 0; j <= i; ++j) {
      for (const double side : {-long_difference, long_difference}) {
        const Eigen::VectorXd point =
            centre + side * (directions.col(i) + (j < i ? 1 : 0) * directions.col(j));
        points.insert(points.end(), point.begin(), point.end());
      }
    }
  }
  return points;
}

Matrix curvature_from(View around, double top, Index size) {
  const auto along = [&](Index i, Index j) {
    const auto at = static_cast<std::size_t>(i * (i + 1) + 2 * j);
    return (2 * top - around[at] - around[at + 1]) / square(long_difference);
  };
  Matrix curvature(size, size);
  for (Index i = 0; i < size; ++i) {
    for (Index j = 0; j < i; ++j)
      curvature(i, j) = curvature(j, i) = (along(i, j) - along(i, i) - along(j, j)) / 2;
    curvature(i, i) = along(i, i);
  }
  return curvature.allFinite() ? curvature : Matrix::Identity(size, size);
}

/// What a Newton step would gain, by the stencil's differences. A wall counts as level.
double gain_from(View around, const math::Spectrum& axes, const Column& curvatures) {
  Eigen::VectorXd slopes(curvatures.size());
  for (Index i = 0; i < slopes.size(); ++i) {
    const auto at = static_cast<std::size_t>(i * (i + 3));
    slopes[i] = (around[at + 1] - around[at]) / (2 * long_difference);
  }
  const double gain = ((axes.vectors.transpose() * slopes).array().square() / curvatures).sum() / 2;
  return std::isfinite(gain) ? gain : 0;
}

}  // namespace

Scout::Scout(View start, const Component& frame)
    : root_(root_of(frame)),
      point_(as_matrix(start, 1)),
      step_(Eigen::VectorXd::Zero(point_.size())),
      inverse_curvature_(Matrix::Identity(point_.size(), point_.size())),
      radius_(1 + math::solve_lower(root_, point_ - as_matrix(frame.centre, 1)).norm()) {}

Eigen::VectorXd Scout::differences() const {
  return short_difference * inverse_curvature_.diagonal().cwiseSqrt().cwiseMin(1);
}

std::vector<double> Scout::next_points() const {
  Matrix points = (point_ + root_ * step_).replicate(1, point_.size() + 1);
  points.rightCols(point_.size()) += root_ * differences().asDiagonal();
  return as_vector(points.reshaped());
}

void Scout::learn(const Eigen::VectorXd& gradient) {
  const Eigen::VectorXd fall = gradient_ - gradient;
  const double bend = step_.dot(fall);
  if (!(bend > 1e-8 * step_.norm() * fall.norm())) {
    inverse_curvature_ *= 4;
    return;
  }
  if (!curved_) inverse_curvature_.diagonal().setConstant(bend / fall.squaredNorm());
  curved_ = true;
  const Matrix turn = Matrix::Identity(fall.size(), fall.size()) - step_ * fall.transpose() / bend;
  inverse_curvature_ =
      turn * inverse_curvature_ * turn.transpose() + step_ * step_.transpose() / bend;
}

void Scout::take(View log_densities) {
  const double level = log_densities[0];
  const bool first = log_density_ == -infinity;
  if (level > log_density_) {
    const Column rises = as_matrix(log_densities.subspan(1), 1).array() - level;
    const Eigen::VectorXd gradient = rises.isFinite().select(rises / differences().array(), 0);
    if (!first) learn(gradient);
    point_ += root_ * step_;
    log_density_ = level;
    gradient_ = gradient;
    radius_ = std::max(radius_, 3 * step_.norm());
  } else if (first) {
    arrived_ = true;
    return;
  } else {
    // The top of a parabola along the step.
    const double slope = gradient_.dot(step_);
    radius_ = step_.norm() * std::clamp(slope / (2 * (slope + log_density_ - level)), 0.05, 0.5);
  }
  step_ = inverse_curvature_ * gradient_;
  const double gain = gradient_.dot(step_) / 2;
  arrived_ = !std::isfinite(gain) || gain <= (curved_ ? least_gain : 0) || radius_ < least_radius;
  step_ *= std::min(1.0, radius_ / step_.norm());
}

Summit Scout::summit(const Runner& run, double calls_ahead) {
  int strides = 0;
  const Errand climb = [&](View log_densities) {
    if (!log_densities.empty()) take(log_densities);
    return arrived_ || ++strides > most_strides ? std::vector<double>() : next_points();
  };
  run(std::array{climb}, calls_ahead);

  const Index size = point_.size();
  if (!inverse_curvature_.allFinite()) inverse_curvature_.setIdentity();
  Matrix directions =
      root_ * root_of(component_of({Eigen::VectorXd::Zero(size), inverse_curvature_}, 1));
  double gain = 0;
  for (int round = 0; round < most_stencils; ++round) {
    const std::vector<double> points = stencil(point_, directions);
    std::vector<double> around;
    run(std::array{errand_for(points, around)}, calls_ahead);
    const auto axes = math::spectrum(curvature_from(around, log_density_, size));
    const Column curvatures = axes.values.array().abs().max(least_curvature);
    gain = gain_from(around, axes, curvatures);
    directions *= axes.vectors * curvatures.rsqrt().matrix().asDiagonal();
    if (curvatures.minCoeff() > least_curvature && curvatures.maxCoeff() < 1 / least_curvature)
      break;
  }
  Summit found{component_of({point_, directions * directions.transpose()}, 1)};
  found.log_mass = log_density_ + real(size) / 2 * std::log(2 * std::numbers::pi) +
                   root_of(found.shape).diagonal().array().log().sum();
  found.level = gain < 1;
  return found;
}

}  // namespace shingle::fit
