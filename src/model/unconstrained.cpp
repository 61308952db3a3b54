#include "model/unconstrained.hpp"

#include <algorithm>
#include <cmath>

namespace shingle {

double UnconstrainedDensity::of_model(View point) {
  return transform_.to_box(point, x_) == -infinity ? -infinity : model_.log_density(x_, Reach::far);
}

double UnconstrainedDensity::operator()(View point) {
  const double log_jacobian = transform_.to_box(point, x_);
  return log_jacobian == -infinity ? log_jacobian
                                   : log_jacobian + model_.log_density(x_, Reach::far);
}

double UnconstrainedDensity::operator()(View point, MutableView gradient, double wanted) {
  if (has_gradient()) {
    const double log_jacobian = transform_.to_box(point, x_);
    if (log_jacobian == -infinity) return log_jacobian;
    const double value = log_jacobian + model_.log_density(x_, model_gradient_, Reach::far);
    transform_.pull_back(x_, model_gradient_, gradient);
    return value;
  }
  const double value = (*this)(point);
  std::ranges::copy(point, moved_.begin());
  for (std::size_t i = 0; i < point.size() && value >= wanted && value > -infinity; ++i) {
    moved_[i] += units_.empty() ? 1e-7 * (0.1 + std::abs(point[i])) : 1e-5 * units_[i];
    const double step = moved_[i] - point[i];
    const double rise = (*this)(moved_)-value;
    gradient[i] = std::isfinite(rise / step) ? rise / step : 0;
    moved_[i] = point[i];
  }
  return value;
}

}  // namespace shingle
