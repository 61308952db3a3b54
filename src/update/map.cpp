#include "update/map.hpp"

#include "update/targets.hpp"

namespace shingle::carry {

double Map::apply(View from, MutableView to, Rng& rng) const {
  const auto as_matrix = [](const std::vector<double>& values, Index rows) {
    return Eigen::Map<const Matrix>(values.data(), rows, std::ssize(values) / rows);
  };
  const Index size = std::ssize(places);
  const Index grown = std::ssize(centre);
  Vector point(size);
  std::ranges::copy(from, point.data());
  for (double& normal : point.tail(grown)) normal = rng.normal();
  double log_factor = log_determinant - log_standard_normal(point.tail(grown))[0];
  if (moves()) point = as_matrix(shift, size) + as_matrix(matrix, size) * point;
  if (!log_widths.empty()) {
    const auto rows = as_matrix(log_widths, grown);
    const Vector logs = rows.leftCols(size - grown) * point.head(size - grown) + rows.rightCols(1);
    point.tail(grown).array() *= logs.array().exp();
    log_factor += logs.sum();
  }
  if (grown > 0) {
    point.tail(grown) =
        Vector(as_matrix(centre, grown) + as_matrix(slopes, grown) * point.head(size - grown) +
               as_matrix(root, grown) * point.tail(grown));
  }
  for (Index i = 0; const std::size_t place : places) to[place] = point[i++];
  return log_factor;
}

}  // namespace shingle::carry
