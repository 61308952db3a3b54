// Weighted points, to which densities are fitted.
#pragma once

#include <Eigen/Core>
#include <vector>

#include <shingle/types.hpp>

namespace shingle::fit {

using Eigen::Index;
/// A row for each point, so that the work on one coordinate runs in vectors.
using Matrix = Eigen::MatrixXd;
using Column = Eigen::ArrayXd;
using Flags = Eigen::Array<bool, Eigen::Dynamic, 1>;

/// Kish's.
[[nodiscard]] inline double effective_size(const Column& weights) {
  const double sum = weights.sum();
  return sum > 0 ? sum * sum / weights.square().sum() : 0;
}

[[nodiscard]] inline Column log_sum(const Column& one, const Column& other) {
  const Column gap = (one - other).abs();
  return one.max(other) + (1 + (gap < 100).select(-gap, -100).exp()).log();
}

/// From logarithms, which may all be -infinity. Returns the logarithm of their mean.
double exponentiate(std::vector<double>& log_weights);
[[nodiscard]] double log_mean(const Column& log_weights);
/// They add up to 1.
[[nodiscard]] Column shares_of(const Column& log_weights);

/// For each point that has a share, over all coordinates.
[[nodiscard]] Column largest_squared_scores(const Matrix& points, const Column& shares);

[[nodiscard]] std::vector<Index> rows_where(const Flags& holds);

/// The places of the values, from the largest down.
[[nodiscard]] std::vector<Index> falling_order(View values);

struct Moments {
  Eigen::VectorXd mean;
  Matrix covariance;
};

[[nodiscard]] Moments moments_of(const Matrix& points, const Column& weights);

struct Cloud {
  Matrix points;
  /// They add up to the effective size, so that a gain in log likelihood can be set against the
  /// parameters that it took.
  Column weights;
  /// As a Mixture's.
  std::vector<double> periods = {};

  [[nodiscard]] Index dimension() const { return points.cols(); }
  [[nodiscard]] double size() const { return weights.sum(); }
};

template <class Density>
struct Fitted {
  Density density;
  double parameters = 0;
};

/// From points laid end to end.
[[nodiscard]] Matrix as_matrix(View points, std::size_t dimension);
[[nodiscard]] std::vector<double> as_vector(const Column& values);

/// The same distribution in at most so many points, each with some weight.
[[nodiscard]] Cloud condensed(const Matrix& points, const Column& weights, std::size_t most);

/// Each moved by whole periods, to lie within half of one.
[[nodiscard]] Column shortest_gaps(Column gaps, double period);
/// The points moved by whole periods, to lie nearest the centre.
[[nodiscard]] Matrix wrapped_towards(View centre, View periods, Matrix points);
/// With each circle cut where it has the least weight.
[[nodiscard]] Cloud cut_open(Cloud cloud);

[[nodiscard]] double median_of(const Column& values, const Column& weights);

}  // namespace shingle::fit
