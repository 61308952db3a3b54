#include "search/optimiser.hpp"

#include <Eigen/Core>
#include <array>

#include "math/linear_algebra.hpp"
#include "math/stats/numeric.hpp"
#include "search/quasi_newton.hpp"

namespace shingle::kernels {
namespace {

using Eigen::Index;
using Eigen::VectorXd;

constexpr double negligible_gain = 1e-5;
constexpr double shallow_valley = 1.5;

}  // namespace

Peak optimise(UnconstrainedDensity& density, View start, double stride, const Watcher& known,
              View units) {
  const Index size = std::ssize(start);
  density.measure_in(units);
  QuasiNewton::Settings settings{{stride, stride}, negligible_gain};
  if (!units.empty())
    settings.metric = Eigen::Map<const VectorXd>(units.data(), size).cwiseAbs2().asDiagonal();
  QuasiNewton search(Eigen::Map<const VectorXd>(start.data(), size), std::move(settings));
  VectorXd gradient = VectorXd::Zero(size);
  bool known_end = false;
  double last = 0;
  for (Index iteration = 0; iteration <= 200 + 10 * size && !search.done() && !known_end;) {
    const double value = density(view(search.trial()), view(gradient), search.wanted());
    if (!search.take(value, gradient)) continue;
    const QuasiNewton::Iterate& here = search.best();
    known_end = known && known(view(here.point), view(here.gradient), search.gain());
    // Down an exploding slope each step gains much and goes only a little way, so those are free.
    if (last >= -1 || here.log_density <= last / 1.5) ++iteration;
    last = here.log_density;
  }
  const QuasiNewton::Iterate& top = search.best();
  if (top.log_density == -infinity) return {};
  return {{top.point.begin(), top.point.end()}, top.log_density, search.done() || known_end};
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
