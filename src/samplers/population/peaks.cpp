#include "samplers/population/peaks.hpp"

#include <algorithm>

#include "math/mixtures/mixture.hpp"
#include "math/stats/numeric.hpp"

namespace shingle::fit {
namespace {

// For all optimisers. Only those that lead somewhere new go on.
constexpr int first_strides = 40;
// In nats under the usual draw. A lower peak has no mass to speak of, however wide; and one that is
// lower still is no sign of others.
constexpr double deepest_weighed = 20;
constexpr double deepest_peak = 60;
// An optimiser seldom rises by more than so many times what it expects.
constexpr double most_gains = 10;
constexpr int most_narrowings = 8;
constexpr std::size_t draws_to_narrow = 16;
constexpr double narrowing = 0.7;

BatchOptimiser optimiser_from(View start, const Mixture& shapes, const Runner& run,
                              BatchOptimiser::Pace pace) {
  const Component& expected = nearest(shapes, start);
  std::vector<double> point(start.begin(), start.end());
  wrap_towards(expected.centre, shapes.periods, point);
  return {point, expected, run, pace};
}

/// Along a ridge the curvature at the top says too little of how soon the density falls.
Component narrowed(Component shape, double top, View periods, const Runner& run) {
  const std::size_t size = shape.centre.size();
  for (int round = 0; round < most_narrowings; ++round) {
    const Mixture normal{{shape}, 0, {periods.begin(), periods.end()}};
    Rng same_each_time(0);
    const std::vector<double> points = draws_from(normal, draws_to_narrow, same_each_time);
    const Column falls = top - as_matrix(log_densities_at(points, run), 1).array();
    // A wall says nothing of the width.
    if (falls.isFinite().count() == 0 ||
        median_of(falls.isFinite().select(falls, 0), falls.isFinite().cast<double>()) <
            real(size) + 1)
      break;
    for (double& entry : shape.root) entry *= narrowing;
  }
  return shape;
}

}  // namespace

Peak peak_of(BatchOptimiser& optimiser, View periods, const Runner& run) {
  Component shape = optimiser.laplace();
  Matrix covariance = root_of(shape) * root_of(shape).transpose();
  // A circle holds no more than its length, however flat the density is along it.
  for (std::size_t i = 0; i < periods.size(); ++i) {
    const Eigen::VectorXd along = covariance.col(static_cast<Index>(i));
    const double variance = along[static_cast<Index>(i)];
    const double excess = variance - square(periods[i]) / 12;
    if (periods[i] > 0 && excess > 0)
      covariance -= excess / square(variance) * along * along.transpose();
  }
  if (!periods.empty()) shape = component_of({as_matrix(shape.centre, 1), covariance}, 1);
  shape = narrowed(std::move(shape), optimiser.log_density(), periods, run);
  return {shape, optimiser.log_density(), optimiser.log_density() + log_volume(shape)};
}

std::vector<BatchOptimiser> optimised(const Starts& starts, const Mixture& shapes, int strides,
                                      const Runner& run,
                                      const std::function<bool(const BatchOptimiser&)>& known,
                                      BatchOptimiser::Pace pace) {
  std::vector<BatchOptimiser> optimisers;
  for (const std::vector<double>& start : starts)
    optimisers.push_back(optimiser_from(start, shapes, run, pace));
  BatchOptimiser::advance(optimisers, strides, known);
  std::ranges::stable_sort(optimisers, std::greater(), &BatchOptimiser::log_density);
  return optimisers;
}

std::optional<Peak> highest_peak(const Starts& starts, const Mixture& shapes, int strides,
                                 const Runner& run) {
  auto optimisers = optimised(starts, shapes, strides, run, {});
  if (optimisers.empty() || optimisers[0].log_density() == -infinity) return {};
  return peak_of(optimisers[0], shapes.periods, run);
}

std::vector<Peak> new_peaks(const Starts& starts, Coverage coverage, const Runner& run) {
  const auto fruitless = [&](const BatchOptimiser& at) {
    return at.log_density() + most_gains * at.gain() <
               coverage.norms().log_density - deepest_peak ||
           coverage.holds(at.point(), at.log_density());
  };
  std::vector<Peak> peaks;
  for (BatchOptimiser& optimiser :
       optimised(starts, coverage.shapes(), first_strides, run, fruitless)) {
    const auto is_new = [&] { return coverage.misses(optimiser.point(), optimiser.log_density()); };
    if (optimiser.log_density() < coverage.norms().log_density - deepest_peak || !is_new())
      continue;
    if (optimiser.log_density() > coverage.norms().log_density - deepest_weighed) {
      Peak peak = peak_of(optimiser, coverage.shapes().periods, run);
      if (is_new()) coverage.add(peaks.emplace_back(std::move(peak)));
    } else if (optimiser.arrived() && coverage.lies_apart(optimiser.point())) {
      Component shape = nearest(coverage.shapes(), optimiser.point());
      shape.centre = optimiser.point();
      coverage.add(peaks.emplace_back(
          Peak{shape, optimiser.log_density(), optimiser.log_density() + log_volume(shape)}));
    }
  }
  return peaks;
}

}  // namespace shingle::fit
