#include "samplers/stand_in/emulator.hpp"

#include "math/stats/numeric.hpp"
#include "samplers/stand_in/emulation.hpp"

namespace shingle::fit {
namespace {

// A chart is fitted as if to so many points, for each call and for each dimension. With more, it
// would take the last emulator's own faults for curves of the target.
constexpr double chart_points_per_call = 0.3;
constexpr double chart_points_per_dimension = 20;
// The outputs of so many points are held at once.
constexpr Index points_with_outputs = 512;

}  // namespace

Emulator refitted(Emulator last, Lessons lessons, const Subject& subject) {
  const std::size_t size = subject.ranges.size();
  if (lessons.calls.size() <= (subject.cheap.empty() ? size : subject.cheap.used.size()) ||
      !(lessons.mass.size() > real(2 * size + 2)))
    return last;
  const Evaluated calls{rows_of(lessons.calls), as_matrix(lessons.heights, 1)};
  const double support =
      chart_points_per_call * real(lessons.calls.size()) + chart_points_per_dimension * real(size);
  lessons.mass.weights *= std::min(1.0, support / lessons.mass.size());
  const CheapPart& cheap = subject.cheap;
  // Outputs are smoothest in the parameters themselves.
  Emulator next{
      last.peak,
      chart_of(lessons.mass, unfoldings_for(lessons.mass, subject.ranges, false), cheap.empty())};
  if (cheap.empty()) {
    std::vector charts{next.chart};
    // A ridge within a wide box is often simplest in the parameters' own units.
    if (auto all = unfoldings_for(lessons.mass, subject.ranges, true);
        all.size() > next.chart.unfoldings.size())
      charts.push_back(chart_of(lessons.mass, std::move(all), true));
    // A chart that has followed a false mass would lead the next one further astray.
    if (last.has_calls()) charts.push_back(last.chart);
    std::tie(next.chart, next.density) =
        refitted(last.density, last.peak, charts, subject.ranges, calls);
  }
  const Observations at{charted(next.chart, calls.points).scores,
                        tolerances_at(next.peak, calls.log_densities)};
  if (!cheap.empty()) {
    next.departures =
        refitted(last.departures, {at.inputs(Eigen::indexing::all, cheap.used), at.tolerances},
                 cheap.departures(calls.points, rows_of(lessons.calls, &Trial::outputs)));
    next.logged.assign(cheap.logged.begin(), cheap.logged.end());
  }
  next.scores = as_vector(at.inputs.transpose().reshaped());
  next.highest =
      std::max(next.peak.log_density, calls.log_densities.maxCoeff()) + margin_of_additions;
  next.quantities = refitted(last.quantities, at, lessons.calls, subject.random);
  return next;
}

Column log_density(const Emulator& emulator, const Matrix& points, CheapPart cheap) {
  if (!emulator.has_calls()) return laplace_at(emulator.peak, points);
  if (cheap.empty())
    return log_density(emulator.density, emulator.peak, emulator.chart, points)
        .min(emulator.highest);
  cheap.logged = flags_of(emulator.logged);
  const Matrix inputs = scores_of(emulator, points)(Eigen::indexing::all, cheap.used);
  Column found(points.rows());
  for (Index first = 0; first < points.rows(); first += points_with_outputs) {
    const Index count = std::min(points_with_outputs, points.rows() - first);
    found.segment(first, count) =
        cheap.log_densities_for(points.middleRows(first, count),
                                values_on(emulator.departures, inputs.middleRows(first, count)));
  }
  // The model may well have mass where its approximation fails.
  return found.isNaN().select(laplace_at(emulator.peak, points), found).min(emulator.highest);
}

Matrix scores_of(const Emulator& emulator, const Matrix& points) {
  return emulator.has_calls() ? charted(emulator.chart, points).scores : points;
}

Flags is_nearer_to(const Matrix& others, const Emulator& emulator, const Matrix& points) {
  Flags nearer = Flags::Constant(points.rows(), false);
  if (others.rows() == 0 || !emulator.has_calls()) return nearer;
  const Matrix known = as_matrix(emulator.scores, static_cast<std::size_t>(points.cols()));
  const Matrix rivals = scores_of(emulator, others);
  const Matrix scores = scores_of(emulator, points);
  for (Index i = 0; i < points.rows(); ++i) {
    nearer[i] = nearest_row(rivals, scores.row(i)).squared_distance <
                nearest_row(known, scores.row(i)).squared_distance;
  }
  return nearer;
}

}  // namespace shingle::fit
