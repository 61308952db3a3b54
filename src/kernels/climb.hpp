// Finds the top of a hill, and its shape there.
#pragma once

#include <functional>
#include <vector>

#include "kernels/landscape.hpp"

namespace shingle::kernels {

struct Peak {
  std::vector<double> point;
  double height = -infinity;
  /// False if there was no valid start, or the height never levelled off.
  bool reached = false;
};

/// BFGS, written here because it must treat a density of zero as a wall, and stop early once
/// `known` says that it is bound for a peak that is known. `stride` is the length of its first
/// step.
[[nodiscard]] Peak climb(Landscape& landscape, View start, double stride,
                         const std::function<bool(View point, View slope)>& known = {});

/// The covariance of the normal approximation at a peak.
[[nodiscard]] std::vector<double> laplace_covariance(Landscape& landscape, const Peak& peak);

/// Whether the straight way between two peaks dips so little that chains cross freely.
[[nodiscard]] bool joined(Landscape& landscape, const Peak& one, const Peak& other);

}  // namespace shingle::kernels
