#pragma once

#include <cstdint>
#include <vector>

#include "kernels/density.hpp"
#include "kernels/transform.hpp"

namespace shingle::kernels {

/// A target's log density in unconstrained coordinates, with its Jacobian. It counts its
/// evaluations.
class UnconstrainedDensity {
 public:
  UnconstrainedDensity(Density density, Transform transform, std::size_t dimension,
                       bool has_gradient, std::int64_t& evaluations)
      : density_(density),
        transform_(std::move(transform)),
        has_gradient_(has_gradient),
        evaluations_(evaluations),
        x_(dimension),
        moved_(dimension) {}

  double operator()(View point);
  /// By finite differences if the model has no gradient, and only if the log density is at least
  /// `wanted`.
  double operator()(View point, MutableView gradient, double wanted);

 private:
  Density density_;
  Transform transform_;
  bool has_gradient_;
  std::int64_t& evaluations_;
  std::vector<double> x_;
  std::vector<double> moved_;
};

}  // namespace shingle::kernels
