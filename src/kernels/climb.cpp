#include "kernels/climb.hpp"

#include <Eigen/Core>
#include <array>

#include "kernels/packing.hpp"
#include "stats/numeric.hpp"

namespace shingle::kernels {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

constexpr double negligible_gain = 1e-5;
constexpr double shallow_valley = 1.5;

struct Iterate {
  VectorXd point;
  VectorXd gradient;
  double log_density = -infinity;
};

/// Shortens the step until it gains enough, or lengthens it while the way stays steep. The result
/// has no density if no step gains.
Iterate step_along(UnconstrainedDensity& density, const Iterate& from, const VectorXd& direction) {
  const double promised = from.gradient.dot(direction);
  Iterate best;
  Iterate trial = from;
  double length = 1;
  for (int attempt = 0; attempt < 40 && length * promised > 1e-12; ++attempt) {
    const double wanted = std::max(best.log_density, from.log_density + 1e-4 * length * promised);
    trial.point = from.point + length * direction;
    trial.log_density = density(view(trial.point), view(trial.gradient), wanted);
    if (trial.log_density >= wanted && trial.gradient.allFinite()) {
      best = trial;
      if (length < 1 || trial.gradient.dot(direction) < 0.9 * promised) break;
      length *= 4;
    } else if (best.log_density > -infinity) {
      break;
    } else {
      // To the top of the parabola through what is known, within limits.
      const double top =
          promised * length / (2 * (from.log_density + promised * length - trial.log_density));
      length *= top > 0.1 ? std::min(top, 0.5) : 0.1;
    }
  }
  return best;
}

}  // namespace

Peak climb(UnconstrainedDensity& density, View start, double stride, const Watcher& known,
           View units) {
  const Index size = std::ssize(start);
  density.measure_in(units);
  Iterate here{Eigen::Map<const VectorXd>(start.data(), size), VectorXd::Zero(size)};
  here.log_density = density(view(here.point), view(here.gradient), -infinity);
  if (here.log_density == -infinity || !here.gradient.allFinite()) return {};

  MatrixXd metric;  // the inverse curvature; empty until there is an estimate
  if (!units.empty())
    metric = Eigen::Map<const VectorXd>(units.data(), size).cwiseAbs2().asDiagonal();
  bool reached = false;
  for (Index iteration = 0; iteration < 200 + 10 * size && !reached; ++iteration) {
    const VectorXd direction = metric.size() > 0 ? VectorXd(metric.lazyProduct(here.gradient))
                                                 : stride * here.gradient.stableNormalized();
    const double gain = metric.size() > 0 ? here.gradient.dot(direction) / 2 : infinity;
    const bool ends =
        (known && known(view(here.point), view(here.gradient), gain)) || gain < negligible_gain;
    Iterate next = ends ? Iterate() : step_along(density, here, direction);
    reached = next.log_density == -infinity;
    if (reached) break;

    const VectorXd step = next.point - here.point;
    const VectorXd turn = here.gradient - next.gradient;
    if (const double bend = step.dot(turn); bend > 0) {
      if (metric.size() == 0) metric = MatrixXd::Identity(size, size) * (bend / turn.squaredNorm());
      const VectorXd expected = metric.lazyProduct(turn) / bend;
      const VectorXd half = (1 + turn.dot(expected)) / (2 * bend) * step - expected;
      metric += half.lazyProduct(step.transpose()) + step.lazyProduct(half.transpose());
    }
    // Down an exploding slope each step gains much and goes only a little way, so those are free.
    if (here.log_density < -1 && next.log_density > here.log_density / 1.5) --iteration;
    here = std::move(next);
  }
  return {{here.point.begin(), here.point.end()}, here.log_density, reached};
}

bool joined(UnconstrainedDensity& density, const Peak& one, const Peak& other) {
  std::vector<double> point(one.point.size());
  std::vector<double> end = other.point;
  wrap_towards(one.point, density.periods(), end);
  // Uneven shares cannot all land on the peaks of a periodic density.
  return std::ranges::all_of(
      std::array{0.47, 0.21, 0.77, 0.36, 0.62, 0.09, 0.9, 0.03, 0.97}, [&](double share) {
        std::ranges::transform(one.point, end, point.begin(),
                               [&](double a, double b) { return std::lerp(a, b, share); });
        return density(point) > std::min(one.log_density, other.log_density) - shallow_valley;
      });
}

}  // namespace shingle::kernels
