// Finds a peak of the density.
#pragma once

#include <functional>
#include <vector>

#include "model/unconstrained.hpp"

namespace shingle::kernels {

struct Peak {
  std::vector<double> point;
  double log_density = -infinity;
  /// False if there was no valid start, or the density never levelled off.
  bool reached = false;
};

/// Sees each point of an optimisation, with the gain in nats that is still expected. True ends the
/// optimisation.
using Watcher = std::function<bool(View point, View gradient, double gain)>;

/// On this rank. It stops early once `known` says that it is bound for a peak that is known.
/// `stride` is the length of its first step, unless it is given each coordinate's `units`.
[[nodiscard]] Peak optimise(UnconstrainedDensity& density, View start, double stride,
                            const Watcher& known = {}, View units = {});

/// Whether the straight way between two peaks dips so little that chains cross freely.
[[nodiscard]] bool joined(UnconstrainedDensity& density, const Peak& one, const Peak& other);

}  // namespace shingle::kernels
