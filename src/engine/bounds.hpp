// How each watched estimate's error stands against its bound.
#pragma once

#include <optional>
#include <vector>

#include "engine/assess.hpp"

namespace shingle::engine {

struct Standing {
  /// Error over bound for each column, and then for any watched masses: 0 if it is not watched, NaN
  /// if not known.
  std::vector<double> ratios;
  /// The largest ratio, NaN if any is, and its column.
  double worst = 0;
  std::size_t worst_column = 0;
  /// The largest error of a watched estimate: Lau and Gandy's A.
  double accuracy = 0;
};

/// With no `accuracy`, the bound is 2% of each posterior standard deviation.
[[nodiscard]] Standing compare_with_bounds(const Assessment& assessment, const Columns& columns,
                                           std::optional<double> accuracy,
                                           std::optional<double> relative_accuracy,
                                           bool watch_masses);

/// The effective size for each part that brings every ratio down to `aim` at the least cost. No
/// part shrinks. `costs` are for one sample.
[[nodiscard]] std::vector<double> share_effort(const Assessment& assessment, View ratios,
                                               double aim, View sizes, View costs);

}  // namespace shingle::engine
