#include "samplers/stand_in/chart.hpp"

#include "math/stats/numeric.hpp"
#include "samplers/population/regression.hpp"

namespace shingle::fit {
namespace {

// Towards a bound. A scale's posterior has none, or leans the other way.
constexpr double least_skewness = 0.15;

}  // namespace

Column unfold(std::span<const Unfolding> unfoldings, Matrix& points) {
  Column log_jacobians = Column::Zero(points.rows());
  for (const Unfolding& each : unfoldings) {
    auto column = points.col(static_cast<Index>(each.coordinate)).array();
    const Column inward = -each.side * column;
    if (each.boxed) {
      column = inward.unaryExpr(&normal_share_below);
      log_jacobians -= inward.square() / 2;
    } else {
      column = inward.exp();
      log_jacobians += inward;
    }
  }
  return log_jacobians;
}

std::vector<Unfolding> unfoldings_for(const Cloud& mass, std::span<const Interval> ranges,
                                      bool all) {
  std::vector<Unfolding> unfoldings;
  const Column shares = mass.weights / mass.size();
  for (std::size_t i = 0; i < ranges.size(); ++i) {
    const Column values = mass.points.col(static_cast<Index>(i));
    const double mean = (shares * values).sum();
    const double skewness = (shares * (values - mean).cube()).sum() /
                            std::pow((shares * (values - mean).square()).sum(), 1.5);
    const bool boxed = std::isfinite(ranges[i].upper - ranges[i].lower);
    const double side = (boxed ? mean > 0 : std::isfinite(ranges[i].upper)) ? 1 : -1;
    if (ranges[i] != Interval{} && (all || side * skewness > least_skewness))
      unfoldings.push_back({i, side, boxed});
  }
  return unfoldings;
}

Chart chart_of(Cloud mass, std::vector<Unfolding> unfoldings, bool bends) {
  Chart chart{std::move(unfoldings)};
  unfold(chart.unfoldings, mass.points);
  if (bends) {
    // A scale that shrank past the last call would keep all further calls away.
    chart.map = fit_map(mass, MapTerms::shifts).density;
  } else {
    const auto [mean, covariance] = moments_of(mass.points, mass.weights);
    chart.map = product_of(as_vector(mean), as_vector(covariance.diagonal().cwiseSqrt()), {}).map;
  }
  return chart;
}

Charted charted(const Chart& chart, Matrix points) {
  Column log_jacobians = unfold(chart.unfoldings, points);
  return {whitened(chart.map, points), std::move(log_jacobians)};
}

}  // namespace shingle::fit
