#include "math/bijectors/transport_map.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

#include "math/bijectors/bijector.hpp"
#include "math/stats/numeric.hpp"

namespace shingle::fit {
namespace {

View all_knots() {
  static const auto all = [] {
    std::array<double, TransportMap::knots> values{};
    for (std::size_t k = 0; k < values.size(); ++k)
      values[k] = 3 * std::sinh(0.056 * (real(k) - real(TransportMap::knots - 1) / 2));
    return values;
  }();
  return all;
}

auto bijector_of(const TransportMap& transport) {
  return bijectors::Piecewise{all_knots(), transport.tables} |
         bijectors::Affine{transport.centre, transport.root};
}

}  // namespace

double TransportMap::knot(std::size_t place) { return all_knots()[place]; }

double TransportMap::place(View normals, MutableView point) const {
  std::ranges::copy(normals, point.begin());
  return bijector_of(*this).forward(point);
}

double TransportMap::locate(View point, MutableView normals) const {
  std::ranges::copy(point, normals.begin());
  return bijector_of(*this).inverse(normals);
}

double TransportMap::log_density(View point) const {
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
