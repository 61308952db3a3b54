#include "samplers/population/prospects.hpp"

#include <algorithm>

#include "math/stats/numeric.hpp"

namespace shingle::fit {
namespace {

// Of the mean distance to a higher point.
constexpr double far = 2;

/// So that neither a coordinate's unit nor its sparse tails count.
Matrix ranks_of(Matrix points) {
  for (auto column : points.colwise()) {
    for (double rank = 0; const Index i : falling_order(as_vector(column))) column[i] = rank++;
  }
  return points;
}

}  // namespace

std::vector<std::vector<double>> prospects(const Matrix& points, View log_densities,
                                           const Mixture& known) {
  std::vector<Index> highest = falling_order(log_densities);
  highest.resize(static_cast<std::size_t>(
      std::ranges::count_if(log_densities, [](double level) { return level > -infinity; }) / 2));
  if (highest.empty()) return {};
  const Index centres = std::ssize(known.components);
  Matrix all(points.rows() + centres, points.cols());
  all.topRows(points.rows()) = points;
  std::vector<Index> rows;
  for (const Component& component : known.components) {
    rows.push_back(points.rows() + std::ssize(rows));
    all.row(rows.back()) = as_matrix(component.centre, component.centre.size());
  }
  rows.insert(rows.end(), highest.begin(), highest.end());

  const Matrix ranks = ranks_of(all)(rows, Eigen::indexing::all);
  Column distances(std::ssize(highest));
  for (Index i = centres; i < ranks.rows(); ++i) {
    distances[i - centres] =
        std::sqrt((ranks.topRows(i).rowwise() - ranks.row(i)).rowwise().squaredNorm().minCoeff());
  }
  const double least = far * distances.mean();
  std::vector<std::vector<double>> found;
  for (const Index i : falling_order(as_vector(distances))) {
    if (!(distances[i] > least)) break;
    found.push_back(as_vector(points.row(highest[static_cast<std::size_t>(i)]).transpose()));
  }
  return found;
}

}  // namespace shingle::fit
