// Weighted moments of a part's samples, by the cell that they fell in.
#pragma once

#include <vector>

#include "cover/grid.hpp"

namespace shingle::cover {

struct CellTally {
  Cell cell = 0;
  double weight = 0;
  /// The sum of the squared weights of separate visits: weight^2 / this counts the visits.
  double visit_squares = 0;
  /// Of every real-valued column, then of every alternative of an outcome.
  std::vector<double> means;
  /// Weighted sums of squares about the means, for the real-valued columns.
  std::vector<double> spreads;
};

/// Sorted by cell. Only cells with weight are present.
using Tally = std::vector<CellTally>;

void add(Tally& total, const Tally& more);

[[nodiscard]] double total_weight(const Tally& tally);

}  // namespace shingle::cover
