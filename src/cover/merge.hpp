// Merges the parts' samples into estimates for the whole space. docs/method.md has the formulas.
#pragma once

#include <optional>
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
  /// If the masses come from bridges, each estimate's derivative by this part's log mass.
  std::vector<double> derivatives;
  /// That of the log evidence, which is among them.
  double evidence_derivative = 0;
};

struct Merged {
  std::vector<double> masses;
  /// For the tallies' columns, and for what follows.
  std::vector<double> means;
  std::vector<double> variances;
  /// Where the parts' masses start among the means, and where the log evidence is, if they are.
  std::optional<std::size_t> first_mass = {};
  std::optional<std::size_t> log_evidence = {};
  std::vector<Influence> influences = {};
};

/// The masses, where they do not come from the overlaps. At most one of the two is given.
struct Masses {
  View known = {};
  /// Logarithms, not normalised. A part that overlaps no other may then be without samples.
  View bridged = {};
};

/// Unless masses are given, they come from the overlap counts (Vardi's estimator), and the parts
/// must all reach each other.
[[nodiscard]] Merged merge(const Grid& grid, std::span<const Tally> tallies, Masses given,
                           bool estimate_masses);

}  // namespace shingle::cover
