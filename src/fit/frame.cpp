#include "fit/frame.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

#include "stats/numeric.hpp"

namespace shingle::fit {
namespace {

View all_knots() {
  static const auto all = [] {
    std::array<double, Frame::knots> values{};
    for (std::size_t k = 0; k < values.size(); ++k)
      values[k] = 3 * std::sinh(0.056 * (real(k) - real(Frame::knots - 1) / 2));
    return values;
  }();
  return all;
}

/// Carries a value from one table to the other, and returns the log slope. The end pieces go on.
double interpolate(View from, View to, double& value) {
  const auto k = static_cast<std::size_t>(
      std::upper_bound(from.begin() + 1, from.end() - 1, value) - from.begin());
  const double slope = (to[k] - to[k - 1]) / (from[k] - from[k - 1]);
  value = to[k - 1] + slope * (value - from[k - 1]);
  return std::log(slope);
}

}  // namespace

double Frame::knot(std::size_t place) { return all_knots()[place]; }

double Frame::place(View normals, MutableView point) const {
  const std::size_t size = dimension();
  std::ranges::copy(centre, point.begin());
  double log_jacobian = 0;
  for (std::size_t j = 0; j < size; ++j) {
    double t = normals[j];
    if (!tables.empty())
      log_jacobian += interpolate(all_knots(), View(tables).subspan(j * knots, knots), t);
    if (root.empty()) {
      point[j] += t;
      continue;
    }
    log_jacobian += std::log(root[j * size + j]);
    for (std::size_t i = j; i < size; ++i) point[i] += root[j * size + i] * t;
  }
  return log_jacobian;
}

double Frame::locate(View point, MutableView normals) const {
  const std::size_t size = dimension();
  std::ranges::transform(point, centre, normals.begin(), std::minus());
  double log_jacobian = 0;
  for (std::size_t j = 0; j < size; ++j) {
    if (!root.empty()) {
      normals[j] /= root[j * size + j];
      log_jacobian += std::log(root[j * size + j]);
      for (std::size_t i = j + 1; i < size; ++i) normals[i] -= root[j * size + i] * normals[j];
    }
    if (!tables.empty())
      log_jacobian -= interpolate(View(tables).subspan(j * knots, knots), all_knots(), normals[j]);
  }
  return log_jacobian;
}

double Frame::log_density(View point) const {
  std::vector<double> normals(dimension());
  const double log_jacobian = locate(point, normals);
  return log_normal(normals) - log_jacobian;
}

double log_normal(View point, double spread) {
  double squares = 0;
  for (const double value : point) squares += square(value);
  return -(squares / square(spread) +
           real(point.size()) * std::log(2 * std::numbers::pi * square(spread))) /
         2;
}

}  // namespace shingle::fit
