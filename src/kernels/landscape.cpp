#include "kernels/landscape.hpp"

#include <algorithm>
#include <cmath>

namespace shingle::kernels {

double Landscape::height(View point) {
  const double log_jacobian = transform_.to_box(point, x_);
  if (log_jacobian == -infinity) return log_jacobian;
  ++evaluations_;
  return log_jacobian + density_(x_);
}

double Landscape::height(View point, MutableView slope, double wanted) {
  if (has_gradient_) {
    const double log_jacobian = transform_.to_box(point, x_);
    if (log_jacobian == -infinity) return log_jacobian;
    ++evaluations_;
    const double value = log_jacobian + density_(x_, slope);
    transform_.pull_back(x_, slope);
    return value;
  }
  const double value = height(point);
  std::ranges::copy(point, moved_.begin());
  for (std::size_t i = 0; i < point.size() && value >= wanted && value > -infinity; ++i) {
    const double step = 1e-7 * (0.1 + std::abs(point[i]));
    moved_[i] += step;
    const double rise = height(moved_) - value;
    slope[i] = std::isfinite(rise) ? rise / step : 0;
    moved_[i] = point[i];
  }
  return value;
}

}  // namespace shingle::kernels
