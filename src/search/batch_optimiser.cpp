#include "search/batch_optimiser.hpp"

#include <algorithm>
#include <array>
#include <utility>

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
// For a thrifty one, in the shape's units. A long step would leap over the basin that it is in.
constexpr double least_thrifty_gain = 0.002;
constexpr double short_step = 0.5;
constexpr double first_variance = 0.1;
// Enough for a curved valley. An optimisation that needs more is on its way down a funnel.
constexpr int most_strides = 60;
constexpr int strides_per_dimension = 6;
// Of the curvature that a stencil was laid for. One that is out by more is laid again, but a flat
// way must have an end.
constexpr double least_curvature = 0.01;
constexpr int most_stencils = 10;

/// `offset` is the start's from the expected centre, in the expected shape's units.
kernels::QuasiNewton::Settings settings_for(BatchOptimiser::Pace pace, const Matrix& offset) {
  if (pace == BatchOptimiser::Pace::quick) return {{0, 1 + offset.norm()}, least_gain, most_growth};
  // BFGS soon learns that its metric is too wide, but takes long to widen one.
  return {{0, short_step},
          least_thrifty_gain,
          1,
          first_variance * Matrix::Identity(offset.size(), offset.size())};
}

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

/// Minus the Hessian, in the units of the directions.
Matrix curvature_at(const Eigen::VectorXd& top, double log_density, const Matrix& directions,
                    const Runner& run) {
  const Index size = top.size();
  if (!run.with_gradients) {
    const std::vector<double> around = log_densities_at(stencil(top, directions), run);
    return kernels::curvature_from(size, [&](Index i, Index j) {
      const auto at = static_cast<std::size_t>(i * (i + 1) + 2 * j);
      return (2 * log_density - around[at] - around[at + 1]) / square(long_difference);
    });
  }
  Matrix points(size, 2 * size);
  points << -long_difference * directions, long_difference * directions;
  const Matrix answers = as_matrix(
      log_densities_at(as_vector((points.colwise() + top).reshaped()), {run.with_gradients}),
      static_cast<std::size_t>(size + 1));
  const Matrix falls =
      (answers.topRightCorner(size, size) - answers.bottomRightCorner(size, size)) * directions /
      (2 * long_difference);
  const Matrix curvature = (falls + falls.transpose()) / 2;
  return curvature.array().isFinite().select(curvature, Matrix::Identity(size, size));
}

}  // namespace

BatchOptimiser::BatchOptimiser(View start, const Component& expected, const Runner& run, Pace pace)
    : run_(&run),
      root_(root_of(expected)),
      start_(as_matrix(start, 1)),
      search_(Eigen::VectorXd::Zero(start_.size()),
              settings_for(pace, math::solve_lower(root_, start_ - as_matrix(expected.centre, 1)))),
      asks_value_first_(pace == Pace::thrifty && !run.with_gradients) {}

Eigen::VectorXd BatchOptimiser::differences() const {
  if (search_.metric().size() == 0)
    return Eigen::VectorXd::Constant(start_.size(), short_difference);
  return short_difference * search_.metric().diagonal().cwiseSqrt().cwiseMin(1);
}

std::vector<double> BatchOptimiser::next_points() const {
  if (run_->with_gradients || (asks_value_first_ && !value_))
    return as_vector(placed(search_.trial()));
  Matrix points = placed(search_.trial()).replicate(1, start_.size() + (value_ ? 0 : 1));
  points.rightCols(start_.size()) += root_ * differences().asDiagonal();
  return as_vector(points.reshaped());
}

void BatchOptimiser::take(View answers) {
  if (asks_value_first_ && !value_) {
    value_ = search_.take(answers[0]);
    in_line_search_ = !value_ && !search_.done();
    return;
  }
  const double value = std::exchange(value_, std::nullopt).value_or(answers[0]);
  const Matrix rest = as_matrix(answers.last(static_cast<std::size_t>(start_.size())), 1);
  const Column slopes = run_->with_gradients ? Column(root_.transpose() * rest)
                                             : (rest.array() - value) / differences().array();
  const Eigen::VectorXd gradient = slopes.isFinite().select(slopes, 0);
  if (asks_value_first_) return search_.arrive(value, gradient);
  search_.take(value, gradient);
}

void BatchOptimiser::advance(std::span<BatchOptimiser> optimisers, int strides,
                             const std::function<bool(const BatchOptimiser&)>& known) {
  if (optimisers.empty()) return;
  std::vector<Task> tasks;
  for (BatchOptimiser& each : optimisers) {
    tasks.emplace_back([&, strides](View answers) mutable {
      if (!answers.empty()) each.take(answers);
      if (each.in_line_search_ || each.value_) return each.next_points();
      const bool ends =
          each.arrived() || --strides < 0 || (!answers.empty() && known && known(each));
      return ends ? std::vector<double>() : each.next_points();
    });
  }
  const Runner& run = *optimisers[0].run_;
  (run.with_gradients ? run.with_gradients : run.plain)(tasks);
}

Component BatchOptimiser::laplace() {
  advance({this, 1}, most_strides + strides_per_dimension * static_cast<int>(start_.size()));
  const Eigen::VectorXd top = placed(search_.best().point);
  Matrix directions = root_;
  if (const Matrix& metric = search_.metric(); metric.size() > 0 && metric.allFinite())
    directions *= root_of(component_of({Eigen::VectorXd::Zero(top.size()), metric}, 1));
  for (int round = 0; round < most_stencils; ++round) {
    const auto axes = math::spectrum(curvature_at(top, log_density(), directions, *run_));
    const Column curvatures = axes.values.array().abs().max(least_curvature);
    directions *= axes.vectors * curvatures.rsqrt().matrix().asDiagonal();
    if (curvatures.minCoeff() > least_curvature && curvatures.maxCoeff() < 1 / least_curvature)
      break;
  }
  return component_of({top, directions * directions.transpose()}, 1);
}

}  // namespace shingle::fit
