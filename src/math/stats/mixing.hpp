// Convergence diagnostics for one quantity, from chains of equal length laid end to end.
#pragma once

#include <cstddef>

#include <shingle/types.hpp>

namespace shingle::stats {

struct AutocorrelationTime {
  /// From each chain's movement about its own mean.
  double within = 1;
  /// With the differences between chains counted too, so it is large where they disagree.
  double overall = 1;
};

/// Geyer's initial monotone sequence estimator, at least 1.
[[nodiscard]] AutocorrelationTime autocorrelation_time(View draws, std::size_t chains);

/// The rank-normalised split R-hat of Vehtari et al. (2021): the larger of the bulk and the folded
/// value. NaN for a constant, for draws that are not finite, and for chains shorter than 4.
[[nodiscard]] double split_rhat(View draws, std::size_t chains);

}  // namespace shingle::stats
