// All but the costly part of a model that has a simulator or an approximation. With no simulator,
// the only output is the model's own value. Points are in free coordinates.
#pragma once

#include <functional>

#include "math/mixtures/cloud.hpp"

namespace shingle::fit {

struct CheapPart {
  /// The coordinates that the outputs depend on. Empty if the model has no cheap part.
  std::vector<Index> used = {};
  /// For each output, whether it is best seen by its logarithm.
  Flags logged = {};
  /// A row of outputs for each point, which are NaN where it fails. Null if there is none.
  std::function<Matrix(const Matrix& points)> approximation = {};
  std::function<Column(const Matrix& points, const Matrix& outputs)> log_densities = {};

  [[nodiscard]] bool empty() const { return used.empty(); }

  /// What is left to emulate of these outputs: their logarithms, or their gaps from the
  /// approximation.
  [[nodiscard]] Matrix departures(const Matrix& points, const Matrix& outputs) const;
  /// If those were the departures. NaN where the approximation fails.
  [[nodiscard]] Column log_densities_for(const Matrix& points, const Matrix& departures) const;
};

}  // namespace shingle::fit
