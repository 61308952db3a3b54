#include "samplers/stand_in/emulator.hpp"

#include "math/mixtures/mixture.hpp"
#include "math/stats/numeric.hpp"

namespace shingle::fit {
namespace {

// A chart is fitted as if to so many points, for each call and for each dimension. With more, it
// would take the last emulator's own faults for curves of the target.
constexpr double chart_points_per_call = 0.3;
constexpr double chart_points_per_dimension = 20;
constexpr Index most_calls_for_scales = 400;
// In nats: past the least addition and the highest density that have been seen; over the additions
// nearby; and from the Laplace approximation.
constexpr double margin_of_additions = 0.5;
constexpr double margin_over_neighbours = 1;
constexpr double widest_laplace_gap = 3;
constexpr std::array degrees_tried{1e4, 12.0, 5.0};
// Of the density, for the weights by which the offset is found.
constexpr double offset_power = 0.2;
// They suit a smooth function in any unit.
constexpr Scales scales_of_quantities{0.01, 0.01, 10, 1e-7, 16};
// Past this a score's powers would swamp the rest.
constexpr double farthest_score = 1e3;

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

Column laplace_at(const Peak& peak, const Matrix& points) {
  return peak.log_density - squared_distances({{peak.shape}}, points).col(0) / 2;
}

/// What is known of some points before any process is asked.
struct Guess {
  Guess(const Emulator& emulator, const Matrix& points) {
    const Charted at = charted(emulator.chart, points);
    scores = at.scores.cwiseMin(farthest_score).cwiseMax(-farthest_score);
    log_densities = emulator.offset + at.log_jacobians;
    for (Index i = 0; const double degrees : emulator.degrees) {
      log_densities -= (degrees + 1) / (2 * charted_power) *
                       (1 + scores.col(i++).array().square() / (degrees - 2)).log();
    }
    const SoftDepth depth(emulator.peak);
    depths = depth.of(log_densities);
    laplace_gaps = (depth.of(laplace_at(emulator.peak, points)) - depths)
                       .min(widest_laplace_gap)
                       .max(-widest_laplace_gap);
  }

  Matrix scores;
  Column log_densities;
  Column depths;
  /// In many dimensions, the Laplace approximation knows what would take hundreds of calls to
  /// learn.
  Eigen::VectorXd laplace_gaps;
};

/// With no process yet.
Emulator best_guess(const Peak& peak, std::span<const Chart> charts,
                    std::span<const Interval> ranges, const Evaluated& calls) {
  const Column depths = SoftDepth(peak).of(calls.log_densities);
  const Column weights = (-offset_power * (depths - depths.minCoeff())).exp();
  std::vector<std::pair<double, Emulator>> tried;
  for (const Chart& chart : charts) {
    for (const double degrees : degrees_tried) {
      Emulator trial{peak, chart};
      // A probit's tails are never heavier than a normal's.
      for (const Interval range : ranges)
        trial.degrees.push_back(std::isfinite(range.upper - range.lower) ? degrees_tried[0]
                                                                         : degrees);
      trial.offset =
          median_of(calls.log_densities - Guess(trial, calls.points).log_densities, weights);
      const Column guessed = Guess(trial, calls.points).depths;
      // A call counts by the mass that it has, or that it is taken to have.
      const double misfit = ((1 + (guessed - depths).square()).log() /
                             (1 + guessed.min(depths).max(0) / real(calls.points.cols())))
                                .sum();
      tried.emplace_back(std::fmin(misfit, infinity), std::move(trial));
    }
  }
  return std::ranges::min_element(tried, {}, [](const auto& each) { return each.first; })->second;
}

struct Nearest {
  Index row = 0;
  double squared_distance = 0;
};

Nearest nearest_row(const Eigen::Ref<const Matrix>& rows, const Eigen::RowVectorXd& point) {
  Nearest found;
  found.squared_distance = (rows.rowwise() - point).rowwise().squaredNorm().minCoeff(&found.row);
  return found;
}

}  // namespace

double depth_of_interest(std::size_t dimension) { return 15 + 2 * real(dimension); }

Emulator refitted(Emulator last, Lessons lessons) {
  const Evaluated& calls = lessons.calls;
  const double size = real(calls.points.cols());
  if (calls.points.rows() <= calls.points.cols() || !(lessons.mass.size() > 2 * size + 2))
    return last;
  const double support =
      chart_points_per_call * real(calls.points.rows()) + chart_points_per_dimension * size;
  lessons.mass.weights *= std::min(1.0, support / lessons.mass.size());
  // A chart that has followed a false mass would lead the next one further astray.
  std::vector charts{chart_of(lessons.mass, lessons.ranges)};
  if (last.has_calls()) charts.push_back(last.chart);
  Emulator next = best_guess(last.peak, charts, lessons.ranges, calls);

  const Guess guess(next, calls.points);
  const Column depths = SoftDepth(next.peak).of(calls.log_densities);
  const Column additions = guess.depths - depths;
  Observations at{guess.scores, (1 + (depths.max(0) / (size + 1)).square()).square(),
                  guess.laplace_gaps};
  const Index newest = std::min(most_calls_for_scales, depths.size());
  const Scales scales =
      likeliest_scales(last.additions.scales, at.first(newest), additions.head(newest));
  next.additions = fit_process(scales, at, additions.matrix());
  next.additions.ceilings = as_vector(additions + margin_over_neighbours);
  next.least_addition = additions.minCoeff() - margin_of_additions;

  next.highest =
      std::max(next.peak.log_density, calls.log_densities.maxCoeff()) + margin_of_additions;

  if (const Matrix& values = lessons.quantities; values.size() > 0) {
    at.covariates.setZero();
    next.quantities = fit_process(scales_of_quantities, at.first(values.rows()),
                                  values.rowwise() - values.row(0));
    next.derived = as_vector(values.transpose().reshaped());
  }
  return next;
}

Column log_density(const Emulator& emulator, const Matrix& points) {
  if (!emulator.has_calls()) return laplace_at(emulator.peak, points);
  const Guess guess(emulator, points);
  const Column additions = predictions(emulator.additions, guess.scores, guess.laplace_gaps);
  return SoftDepth(emulator.peak)
      .log_densities(guess.depths - additions.max(emulator.least_addition))
      .min(emulator.highest);
}

Matrix quantities_of(const Emulator& emulator, const Matrix& points, std::span<const char> rough) {
  if (emulator.derived.empty()) return Matrix::Constant(points.rows(), std::ssize(rough), unknown);
  const Matrix derived = as_matrix(emulator.derived, rough.size());
  const Matrix scores = Guess(emulator, points).scores;
  Matrix found =
      predictions(emulator.quantities, scores, Eigen::VectorXd::Zero(points.rows())).rowwise() +
      derived.row(0);
  const std::vector<Index> columns =
      rows_where(Eigen::Map<const Eigen::Array<char, Eigen::Dynamic, 1>>(rough.data(),
                                                                         std::ssize(rough)) != 0);
  for (Index i = 0; i < points.rows() && !columns.empty(); ++i)
    found(i, columns) =
        derived(nearest_row(emulator.quantities.known_inputs(), scores.row(i)).row, columns);
  return found;
}

Flags is_nearer_to(const Matrix& others, const Emulator& emulator, const Matrix& points) {
  Flags nearer = Flags::Constant(points.rows(), false);
  if (others.rows() == 0 || !emulator.has_calls()) return nearer;
  const Matrix rivals = Guess(emulator, others).scores;
  const Matrix scores = Guess(emulator, points).scores;
  for (Index i = 0; i < points.rows(); ++i) {
    nearer[i] = nearest_row(rivals, scores.row(i)).squared_distance <
                nearest_row(emulator.additions.known_inputs(), scores.row(i)).squared_distance;
  }
  return nearer;
}

}  // namespace shingle::fit
