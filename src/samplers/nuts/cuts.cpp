#include "samplers/nuts/cuts.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

namespace shingle::kernels {
namespace {

// A step that needs more is far too long for the part.
constexpr int most_reflections = 100;

/// The coordinate of `end`, moved up or down by `inwards` until rounding leaves it inside.
double just_inside(Interval whole, double end, double inwards) {
  double free = unconstrain(whole, end);
  double nudge =
      std::numeric_limits<double>::epsilon() * std::abs(free) + std::numeric_limits<double>::min();
  while (inwards * (constrain(whole, free) - end) <= 0 && std::isfinite(free)) {
    free += inwards * nudge;
    nudge *= 2;
  }
  return free;
}

}  // namespace

std::vector<Parameter> uncut(std::vector<Parameter> parameters, const Part& part) {
  for (std::size_t i = 0; Parameter & parameter : parameters) {
    const Interval range = part.range(i++);
    if (range == parameter.range) continue;
    if (std::exchange(parameter.periodic, false)) parameter.range = {};
    if (range.lower == range.upper) parameter.range = range;
  }
  return parameters;
}

std::vector<Cut> cuts_of(const Part& part, std::span<const Parameter> parameters,
                         const Transform& transform) {
  std::vector<Cut> cuts;
  for (Eigen::Index i = 0; const std::size_t place : transform.places()) {
    const Interval whole = parameters[place].range;
    const Interval own = part.range(place);
    if (own != whole) {
      cuts.push_back({i,
                      {own.lower > whole.lower ? just_inside(whole, own.lower, 1) : -infinity,
                       own.upper < whole.upper ? just_inside(whole, own.upper, -1) : infinity}});
    }
    ++i;
  }
  return cuts;
}

bool drift(std::span<const Cut> cuts, const Shape& shape, double time, Eigen::VectorXd& position,
           Eigen::VectorXd& momentum, Eigen::VectorXd& velocity) {
  for (int reflections = 0; reflections <= most_reflections; ++reflections) {
    shape.times(momentum, velocity);
    const Cut* met = nullptr;
    double until = time;
    for (const Cut& cut : cuts) {
      const double speed = velocity[cut.coordinate];
      if (speed == 0) continue;
      const double wall = speed > 0 ? cut.range.upper : cut.range.lower;
      const double arrival = (wall - position[cut.coordinate]) / speed;
      if (!(arrival < until)) continue;
      until = std::max(arrival, 0.0);
      met = &cut;
    }
    position += until * velocity;
    if (met == nullptr) return true;
    time -= until;
    const Eigen::Index i = met->coordinate;
    if (shape.correlated) {
      // In the momenta's coordinates, this row is the wall's normal.
      const auto normal = shape.lower.row(i).transpose();
      momentum -= 2 * velocity[i] / normal.squaredNorm() * normal;
    } else {
      momentum[i] = -momentum[i];
    }
  }
  return false;
}

}  // namespace shingle::kernels
