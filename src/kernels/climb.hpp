// Finds a peak of the density, and its shape there.
#pragma once

#include <functional>
#include <vector>

#include "kernels/unconstrained.hpp"

namespace shingle::kernels {

struct Peak {
  std::vector<double> point;
  double log_density = -infinity;
  /// False if there was no valid start, or the density never levelled off.
  bool reached = false;
};

/// BFGS, written here because it must treat a density of zero as a wall, and stop early once
/// `known` says that it is bound for a peak that is known. `stride` is the length of its first
/// step.
[[nodiscard]] Peak climb(UnconstrainedDensity& density, View start, double stride,
                         const std::function<bool(View point, View gradient)>& known = {});

/// The covariance of the normal approximation at a peak.
[[nodiscard]] std::vector<double> laplace_covariance(UnconstrainedDensity& density,
                                                     const Peak& peak);

/// Whether the straight way between two peaks dips so little that chains cross freely.
[[nodiscard]] bool joined(UnconstrainedDensity& density, const Peak& one, const Peak& other);

}  // namespace shingle::kernels
