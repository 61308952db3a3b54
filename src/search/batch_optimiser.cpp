#include "search/batch_optimiser.hpp"

#include <algorithm>
#include <array>

#include "math/linear_algebra.hpp"
#include "math/mixtures/mixture.hpp"
#include "math/stats/numeric.hpp"

namespace shingle::fit {
namespace {

// In standard deviations: for gradients, and for curvatures.
constexpr double short_difference = 1e-4;
constexpr double long_difference = 0.2;
// In nats.
constexpr double least_gain = 0.01;
constexpr double most_growth = 3;
// Enough for a curved valley. An optimisation that needs more is on its way down a funnel.
constexpr int most_strides = 60;
constexpr int strides_per_dimension = 6;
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

}  // namespace

BatchOptimiser::BatchOptimiser(View start, const Component& expected)
    : root_(root_of(expected)),
      start_(as_matrix(start, 1)),
      search_(Eigen::VectorXd::Zero(start_.size()),
              {{0, 1 + math::solve_lower(root_, start_ - as_matrix(expected.centre, 1)).norm()},
               least_gain,
               most_growth}) {}

Eigen::VectorXd BatchOptimiser::differences() const {
  if (search_.metric().size() == 0)
    return Eigen::VectorXd::Constant(start_.size(), short_difference);
  return short_difference * search_.metric().diagonal().cwiseSqrt().cwiseMin(1);
}

std::vector<double> BatchOptimiser::next_points() const {
  Matrix points = placed(search_.trial()).replicate(1, start_.size() + 1);
  points.rightCols(start_.size()) += root_ * differences().asDiagonal();
  return as_vector(points.reshaped());
}

void BatchOptimiser::take(View log_densities) {
  const Column rises = as_matrix(log_densities.subspan(1), 1).array() - log_densities[0];
  search_.take(log_densities[0], rises.isFinite().select(rises / differences().array(), 0));
}

Task BatchOptimiser::optimising(int strides) {
  return [this, strides](View log_densities) mutable {
    if (!log_densities.empty()) take(log_densities);
    return arrived() || --strides < 0 ? std::vector<double>() : next_points();
  };
}

Component BatchOptimiser::laplace(const Runner& run) {
  run(std::array{
      optimising(most_strides + strides_per_dimension * static_cast<int>(start_.size()))});

  const Index size = start_.size();
  const Eigen::VectorXd top = placed(search_.best().point);
  Matrix directions = root_;
  if (const Matrix& metric = search_.metric(); metric.size() > 0 && metric.allFinite())
    directions *= root_of(component_of({Eigen::VectorXd::Zero(size), metric}, 1));
  for (int round = 0; round < most_stencils; ++round) {
    const std::vector<double> around = log_densities_at(stencil(top, directions), run);
    const auto axes = math::spectrum(kernels::curvature_from(size, [&](Index i, Index j) {
      const auto at = static_cast<std::size_t>(i * (i + 1) + 2 * j);
      return (2 * log_density() - around[at] - around[at + 1]) / square(long_difference);
    }));
    const Column curvatures = axes.values.array().abs().max(least_curvature);
    directions *= axes.vectors * curvatures.rsqrt().matrix().asDiagonal();
    if (curvatures.minCoeff() > least_curvature && curvatures.maxCoeff() < 1 / least_curvature)
      break;
  }
  return component_of({top, directions * directions.transpose()}, 1);
}

}  // namespace shingle::fit
