#include "samplers/stand_in/cheap_part.hpp"

#include "math/stats/numeric.hpp"

namespace shingle::fit {

Matrix CheapPart::departures(const Matrix& points, const Matrix& outputs) const {
  if (approximation) return outputs - approximation(points);
  Matrix found = outputs;
  for (const Index j : rows_where(logged)) found.col(j) = outputs.col(j).array().log();
  return found;
}

Column CheapPart::log_densities_for(const Matrix& points, const Matrix& departures) const {
  Matrix outputs = departures;
  if (!approximation) {
    for (const Index j : rows_where(logged)) outputs.col(j) = departures.col(j).array().exp();
    return log_densities(points, outputs);
  }
  outputs += approximation(points);
  const Flags failed =
      (departures.array().isFinite() && !outputs.array().isFinite()).rowwise().any();
  const std::vector<Index> rows = rows_where(!failed);
  Column found = Column::Constant(points.rows(), unknown);
  found(rows) =
      log_densities(points(rows, Eigen::indexing::all), outputs(rows, Eigen::indexing::all));
  return found;
}

}  // namespace shingle::fit
