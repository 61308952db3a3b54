#include "math/mixtures/cloud.hpp"

#include <algorithm>
#include <numeric>

#include "math/stats/weights.hpp"

namespace shingle::fit {

double exponentiate(std::vector<double>& log_weights) {
  const double top = std::ranges::max(log_weights);
  for (double& weight : log_weights) weight = weight > top - 300 ? std::exp(weight - top) : 0;
  return top + std::log(as_matrix(log_weights, 1).mean());
}

std::vector<Index> rows_where(const Eigen::Array<bool, Eigen::Dynamic, 1>& holds) {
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

}  // namespace shingle::fit
