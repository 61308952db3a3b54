#include "samplers/stand_in/density_fit.hpp"

#include "math/mixtures/mixture.hpp"
#include "math/stats/numeric.hpp"

namespace shingle::fit {
namespace {

// In nats: over the additions nearby, and from the Laplace approximation.
constexpr double margin_over_neighbours = 1;
constexpr double widest_laplace_gap = 3;
constexpr std::array degrees_tried{1e4, 12.0, 5.0};
// Of the density, for the weights by which the offset is found.
constexpr double offset_power = 0.2;

/// In nats under a peak, but by the logarithm past a knee. Far down only the order matters, and a
/// cliff would bend the fit of the mass.
class SoftDepth {
 public:
  explicit SoftDepth(const Peak& peak)
      : top_(peak.log_density), knee_(depth_of_interest(peak.shape.centre.size()) / 2) {}

  [[nodiscard]] Column of(const Column& log_densities) const {
    const Column plain = top_ - log_densities;
    return (plain > knee_).select(knee_ * (1 + (plain / knee_).max(1).log()), plain);
  }
  [[nodiscard]] Column log_densities(const Column& depths) const {
    return top_ - (depths > knee_).select(knee_ * (depths / knee_ - 1).min(100).exp(), depths);
  }

 private:
  double top_;
  double knee_;
};

/// What is known of some points before any process is asked.
struct Guess {
  Guess(const DensityFit& fit, const Peak& peak, Charted at, const Column& laplace)
      : scores(std::move(at.scores)), log_densities(fit.offset + at.log_jacobians) {
    for (Index i = 0; const double degrees : fit.degrees) {
      log_densities -= (degrees + 1) / (2 * charted_power) *
                       (1 + scores.col(i++).array().square() / (degrees - 2)).log();
    }
    const SoftDepth depth(peak);
    depths = depth.of(log_densities);
    laplace_gaps = (depth.of(laplace) - depths).min(widest_laplace_gap).max(-widest_laplace_gap);
  }

  Matrix scores;
  Column log_densities;
  Column depths;
  /// In many dimensions, the Laplace approximation knows what would take hundreds of calls to
  /// learn.
  Eigen::VectorXd laplace_gaps;
};

/// With no process yet.
std::pair<Chart, DensityFit> best_guess(const Peak& peak, std::span<const Chart> charts,
                                        std::span<const Interval> ranges, const Evaluated& calls) {
  const Column depths = SoftDepth(peak).of(calls.log_densities);
  const Column weights = (-offset_power * (depths - depths.minCoeff())).exp();
  const Column laplace = laplace_at(peak, calls.points);
  std::vector<std::pair<double, std::pair<Chart, DensityFit>>> tried;
  for (const Chart& chart : charts) {
    const Charted at = charted(chart, calls.points);
    for (const double degrees : degrees_tried) {
      DensityFit trial;
      // A probit's tails are never heavier than a normal's, and a logarithm's would leave no mean.
      for (const Interval range : ranges)
        trial.degrees.push_back(range == Interval{} ? degrees : degrees_tried[0]);
      trial.offset =
          median_of(calls.log_densities - Guess(trial, peak, at, laplace).log_densities, weights);
      const Column guessed = Guess(trial, peak, at, laplace).depths;
      // A call counts by the mass that it has, or that it is taken to have.
      const double misfit = ((1 + (guessed - depths).square()).log() /
                             (1 + guessed.min(depths).max(0) / real(calls.points.cols())))
                                .sum();
      tried.emplace_back(std::fmin(misfit, infinity), std::pair(chart, std::move(trial)));
    }
  }
  return std::ranges::min_element(tried, {}, [](const auto& each) { return each.first; })->second;
}

}  // namespace

double depth_of_interest(std::size_t dimension) { return 15 + 2 * real(dimension); }

Column tolerances_at(const Peak& peak, const Column& log_densities) {
  const Column depths = SoftDepth(peak).of(log_densities).max(0);
  return (1 + (depths / real(peak.shape.centre.size() + 1)).square()).square();
}

Column laplace_at(const Peak& peak, const Matrix& points) {
  return peak.log_density - squared_distances({{peak.shape}}, points).col(0) / 2;
}

std::pair<Chart, DensityFit> refitted(const DensityFit& last, const Peak& peak,
                                      std::span<const Chart> charts,
                                      std::span<const Interval> ranges, const Evaluated& calls) {
  auto [chart, next] = best_guess(peak, charts, ranges, calls);
  const Guess guess(next, peak, charted(chart, calls.points), laplace_at(peak, calls.points));
  const Column additions = guess.depths - SoftDepth(peak).of(calls.log_densities);
  const Observations at{guess.scores, tolerances_at(peak, calls.log_densities), guess.laplace_gaps};
  next.additions =
      fit_process(likeliest_scales(last.additions.scales, at, additions), at, additions);
  next.additions.ceilings = as_vector(additions + margin_over_neighbours);
  next.least_addition = additions.minCoeff() - margin_of_additions;
  return {std::move(chart), std::move(next)};
}

Column log_density(const DensityFit& fit, const Peak& peak, const Chart& chart,
                   const Matrix& points) {
  const Guess guess(fit, peak, charted(chart, points), laplace_at(peak, points));
  const Column additions = predictions(fit.additions, guess.scores, guess.laplace_gaps);
  return SoftDepth(peak).log_densities(guess.depths - additions.max(fit.least_addition));
}

}  // namespace shingle::fit
