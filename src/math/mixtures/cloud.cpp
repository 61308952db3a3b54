#include "math/mixtures/cloud.hpp"

#include <algorithm>
#include <array>
#include <numeric>

#include "math/stats/numeric.hpp"
#include "math/stats/weights.hpp"

namespace shingle::fit {

double exponentiate(std::vector<double>& log_weights) {
  const double top = std::ranges::max(log_weights);
  for (double& weight : log_weights) weight = weight > top - 300 ? std::exp(weight - top) : 0;
  return top + std::log(as_matrix(log_weights, 1).mean());
}

double log_mean(const Column& log_weights) {
  std::vector<double> weights = as_vector(log_weights);
  return exponentiate(weights);
}

Column shares_of(const Column& log_weights) {
  std::vector<double> weights = as_vector(log_weights);
  exponentiate(weights);
  return as_matrix(weights, 1) / std::reduce(weights.begin(), weights.end());
}

Column largest_squared_scores(const Matrix& points, const Column& shares) {
  Column largest = Column::Zero(points.rows());
  for (const auto& column : points.colwise()) {
    const Column values = (shares > 0).select(column.array(), 0);
    const Column squares = (values - (shares * values).sum()).square();
    largest = largest.max(squares / ((shares * squares).sum() + 1e-300));
  }
  return (shares > 0).select(largest, 0);
}

std::vector<Index> rows_where(const Flags& holds) {
  std::vector<Index> rows;
  for (Index i = 0; i < holds.size(); ++i) {
    if (holds[i]) rows.push_back(i);
  }
  return rows;
}

std::vector<Index> falling_order(View values) {
  std::vector<Index> order(values.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater(),
                           [&](Index i) { return values[static_cast<std::size_t>(i)]; });
  return order;
}

Moments moments_of(const Matrix& points, const Column& weights) {
  const Column shares = weights / weights.sum();
  Moments found{points.transpose() * shares.matrix(), Matrix(points.cols(), points.cols())};
  const Matrix gaps = (points.rowwise() - found.mean.transpose()).array().colwise() * shares.sqrt();
  for (Index i = 0; i < gaps.cols(); ++i) {
    for (Index j = 0; j <= i; ++j)
      found.covariance(i, j) = found.covariance(j, i) = gaps.col(i).dot(gaps.col(j));
  }
  return found;
}

Matrix as_matrix(View points, std::size_t dimension) {
  const auto width = static_cast<Index>(dimension);
  return Eigen::Map<const Matrix>(points.data(), width, std::ssize(points) / width).transpose();
}

std::vector<double> as_vector(const Column& values) { return {values.begin(), values.end()}; }

Cloud condensed(const Matrix& points, const Column& weights, std::size_t most) {
  std::vector<Index> rows;
  std::vector<double> copies;
  for (const std::size_t place : stats::resample(as_vector(weights), most)) {
    if (rows.empty() || rows.back() != static_cast<Index>(place)) {
      rows.push_back(static_cast<Index>(place));
      copies.push_back(0);
    }
    ++copies.back();
  }
  const Column counts = Eigen::Map<const Column>(copies.data(), std::ssize(copies));
  return {points(rows, Eigen::indexing::all), counts * (effective_size(counts) / counts.sum())};
}

Column shortest_gaps(Column gaps, double period) {
  if (period > 0) gaps -= period * (gaps / period).rint();
  return gaps;
}

Matrix wrapped_towards(View centre, View periods, Matrix points) {
  for (std::size_t i = 0; i < periods.size(); ++i) {
    auto column = points.col(static_cast<Index>(i)).array();
    if (periods[i] > 0) column = centre[i] + shortest_gaps(column - centre[i], periods[i]);
  }
  return points;
}

Cloud cut_open(Cloud cloud) {
  constexpr std::size_t arcs = 24;
  std::vector<double> middles(cloud.periods.size());
  for (std::size_t i = 0; i < middles.size(); ++i) {
    if (cloud.periods[i] == 0) continue;
    const Column turns = cloud.points.col(static_cast<Index>(i)) / cloud.periods[i];
    std::array<double, arcs> weights{};
    for (Index n = 0; n < turns.size(); ++n) {
      const auto arc = static_cast<std::size_t>(arcs * (turns[n] - std::floor(turns[n])));
      // Its neighbours count too, so that the cut lies in the middle of a gap.
      for (std::size_t away = 0; away < arcs; ++away)
        weights[(arc + away) % arcs] += cloud.weights[n] / real(1U << std::min(away, arcs - away));
    }
    const double emptiest = real(std::ranges::min_element(weights) - weights.begin());
    middles[i] = ((emptiest + 0.5) / arcs + 0.5) * cloud.periods[i];
  }
  cloud.points = wrapped_towards(middles, cloud.periods, std::move(cloud.points));
  return cloud;
}

double median_of(const Column& values, const Column& weights) {
  std::vector<stats::Weighted> sample;
  for (Index i = 0; i < values.size(); ++i) sample.push_back({values[i], weights[i]});
  return stats::weighted_quantile(sample, 0.5);
}

}  // namespace shingle::fit
