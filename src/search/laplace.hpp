// Makes sure of a peak, and measures its shape.
#pragma once

#include <vector>

#include "search/optimiser.hpp"

namespace shingle::kernels {

/// Each coordinate's standard deviation with the others fixed, or infinity where the density never
/// falls.
[[nodiscard]] std::vector<double> scales_at(UnconstrainedDensity& density, View point);
[[nodiscard]] std::vector<double> finite_or_one(std::vector<double> scales);

/// Moves the point up along each coordinate in turn, whatever its scale.
void ascend_each(UnconstrainedDensity& density, std::vector<double>& point);

/// Optimises on, with each coordinate in its own units, which may differ by more than one
/// optimisation can learn. Returns the scales at the top.
std::vector<double> polish(UnconstrainedDensity& density, Peak& peak);

struct Laplace {
  /// Of the normal approximation.
  std::vector<double> covariance;
  /// A step from the peak in a direction along which the density may never fall; empty if none.
  std::vector<double> flat_way;
};

/// `scales` are finite. With a gradient it also puts the peak exactly on top.
[[nodiscard]] Laplace laplace(UnconstrainedDensity& density, Peak& peak, View scales);

/// Whether most draws from the normal approximation have about the density that it predicts. `root`
/// is that of its covariance, lower triangular and by rows.
[[nodiscard]] bool is_near_normal(UnconstrainedDensity& density, const Peak& peak, View root,
                                  Rng& rng);

}  // namespace shingle::kernels
