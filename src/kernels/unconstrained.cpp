#include "kernels/unconstrained.hpp"

#include <algorithm>
#include <cmath>

namespace shingle::kernels {

double UnconstrainedDensity::operator()(View point) {
  const double log_jacobian = transform_.to_box(point, x_);
  if (log_jacobian == -infinity) return log_jacobian;
  ++evaluations_;
  return log_jacobian + density_(x_);
}

double UnconstrainedDensity::operator()(View point, MutableView gradient, double wanted) {
  if (has_gradient_) {
    const double log_jacobian = transform_.to_box(point, x_);
    if (log_jacobian == -infinity) return log_jacobian;
    ++evaluations_;
    const double value = log_jacobian + density_(x_, gradient);
    transform_.pull_back(x_, gradient);
    return value;
  }
  const double value = (*this)(point);
  std::ranges::copy(point, moved_.begin());
  for (std::size_t i = 0; i < point.size() && value >= wanted && value > -infinity; ++i) {
    const double step = 1e-7 * (0.1 + std::abs(point[i]));
    moved_[i] += step;
    const double rise = (*this)(moved_)-value;
    gradient[i] = std::isfinite(rise) ? rise / step : 0;
    moved_[i] = point[i];
  }
  return value;
}

}  // namespace shingle::kernels
