// Takes a sample of one target to about where it belongs under the next, in free coordinates.
#pragma once

#include <cstddef>
#include <vector>

#include <shingle/rng.hpp>
#include <shingle/types.hpp>

namespace shingle::carry {

/// A point gets a standard normal for each new coordinate, is moved, and is then laid out in the
/// new space. Matrices are by columns.
struct Map {
  /// The place in the new space of each old coordinate, and then of each new one. Empty if samples
  /// stay as they are.
  std::vector<std::size_t> places = {};
  /// The move; empty if there is none.
  std::vector<double> shift = {};
  std::vector<double> matrix = {};
  /// New coordinates are centre + slopes * the old ones + root * the normals, each of which
  /// is first widened as in Growth.
  std::vector<double> centre = {};
  std::vector<double> slopes = {};
  std::vector<double> root = {};
  std::vector<double> log_widths = {};
  double log_determinant = 0;

  [[nodiscard]] bool moves() const { return !shift.empty(); }
  /// Returns the log of what the ratio of the densities must be multiplied by, to be a weight.
  double apply(View from, MutableView to, Rng& rng) const;
};

}  // namespace shingle::carry
