#pragma once

#include <cstdint>
#include <vector>

#include "math/bijectors/transform.hpp"
#include "model/evaluator.hpp"

namespace shingle {

/// A target's log density in unconstrained coordinates, with its Jacobian, for searches that go
/// where no chain would.
class UnconstrainedDensity {
 public:
  UnconstrainedDensity(const Evaluator& model, const kernels::Transform& transform)
      : model_(model),
        transform_(transform),
        x_(model.about().parameters.size()),
        model_gradient_(x_.size()),
        moved_(transform.size()) {}

  [[nodiscard]] bool has_gradient() const { return model_.about().has_gradient; }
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
  const Evaluator& model_;
  const kernels::Transform& transform_;
  std::vector<double> x_;
  std::vector<double> model_gradient_;
  std::vector<double> moved_;
  std::vector<double> units_;
};

}  // namespace shingle
