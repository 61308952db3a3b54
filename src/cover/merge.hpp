// Merges the parts' samples into estimates for the whole space. docs/method.md has the formulas.
#pragma once

#include <span>
#include <vector>

#include "cover/tally.hpp"

namespace shingle::cover {

/// To first order, an estimate's error is the weighted sum over all samples of
///   factor[cell] * (value - centre) + offset[cell][estimate],
/// where the centre of a real-valued column is its mean, and of any other 0.
struct Influence {
  /// The cells of one part, sorted.
  std::vector<Cell> cells;
  /// A sample's weight times its cell's factor is its weight in the merged sample.
  std::vector<double> factors;
  /// One row for each cell.
  std::vector<double> offsets;
};

struct Merged {
  std::vector<double> masses;
  /// For the tallies' columns, and then for the masses if they were asked for.
  std::vector<double> means;
  std::vector<double> variances;
  std::vector<Influence> influences;
};

/// Finds the masses from the overlap counts (Vardi's estimator), unless `known_masses` has them.
/// Every part must have samples, and without known masses the parts must all reach each other.
[[nodiscard]] Merged merge(const Grid& grid, std::span<const Tally> tallies, View known_masses,
                           bool estimate_masses);

}  // namespace shingle::cover
