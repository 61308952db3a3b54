#pragma once

#include <cstdint>
#include <vector>

#include "kernels/density.hpp"
#include "kernels/transform.hpp"

namespace shingle::kernels {

/// A target's log density in unconstrained coordinates, with its Jacobian, for searches that go
/// where no chain would. So whatever goes wrong at a point only makes its density zero: if the
/// point has mass, a chain will come to it and report the fault.
class UnconstrainedDensity {
 public:
  /// It adds its calls of the model to `evaluations`. Of the bad points only failures are counted.
  UnconstrainedDensity(const Density& density, const detail::Description& about,
                       const Transform& transform, std::int64_t& evaluations)
      : model_(density.model()),
        bad_(density.bad_points()),
        transform_(transform),
        has_gradient_(about.has_gradient),
        evaluations_(evaluations),
        x_(about.parameters.size()),
        model_gradient_(x_.size()),
        moved_(transform.size()) {}

  [[nodiscard]] bool has_gradient() const { return has_gradient_; }
  [[nodiscard]] View periods() const { return transform_.periods(); }
  /// Sets the coordinates' scales for finite differences. With none, they are taken to be near 1.
  void measure_in(View units) { units_.assign(units.begin(), units.end()); }

  /// Sets the parameters that the transform leaves alone.
  void hold(View x) { x_.assign(x.begin(), x.end()); }

  double operator()(View point);
  /// By finite differences if the model has no gradient, and only if the log density is at least
  /// `wanted`.
  double operator()(View point, MutableView gradient, double wanted);
  /// The model's own value, with no Jacobian.
  double of_model(View point);

 private:
  double call(bool with_gradient);

  const detail::Target& model_;
  BadPoints& bad_;
  const Transform& transform_;
  bool has_gradient_;
  std::int64_t& evaluations_;
  std::vector<double> x_;
  std::vector<double> model_gradient_;
  std::vector<double> moved_;
  std::vector<double> units_;
};

}  // namespace shingle::kernels
