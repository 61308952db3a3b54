#include "engine/start.hpp"

#include <fmt/format.h>

#include <cmath>

#include "kernels/transform.hpp"

namespace shingle::engine {
namespace {

constexpr int attempts = 200;
constexpr int steps_towards_part = 5000;
constexpr Interval usual_init{-2, 2};

double draw_in(Interval range, bool integer, Interval init, Rng& rng) {
  if (integer && std::isfinite(range.upper - range.lower)) {
    return range.lower + std::floor(rng.uniform() * (range.upper - range.lower + 1));
  }
  const double value = kernels::constrain(range, std::lerp(init.lower, init.upper, rng.uniform()));
  return integer ? std::round(value) : value;
}

void draw_point(const Scene& scene, const Region& region, int attempt, MutableView x, Rng& rng) {
  const auto& given = scene.setup().init;
  Interval init = given.empty() ? usual_init : given[0];
  // Where the usual range finds no support, wider and narrower ones get their turn.
  const bool searching = given.empty() && attempt >= attempts / 4;
  if (searching) {
    const double stretch = std::exp2(14 * rng.uniform() - 5);
    init = {stretch * init.lower, stretch * init.upper};
  }
  const bool own = scene.about().has_start && given.empty();
  if (own) scene.target().start(x, rng);
  for (std::size_t i = 0; i < x.size(); ++i) {
    const Parameter& parameter = scene.about().parameters[i];
    if (!own) x[i] = draw_in(parameter.range, parameter.integer, init, rng);
    if (!region.range(i).contains(x[i])) {
      x[i] = draw_in(region.range(i), parameter.integer, given.empty() ? init : usual_init, rng);
    }
  }
}

/// A random descent on the distance to the part, with steps of every size.
void walk_into(const Scene& scene, const Region& region, std::vector<double>& x, Rng& rng) {
  double distance = std::fmin(region.distance(x), infinity);
  std::vector<double> moved = x;
  for (int step = 0; step < steps_towards_part && distance > 0; ++step) {
    const double size = std::exp2(16 * rng.uniform() - 12);
    for (std::size_t i = 0; i < x.size(); ++i) {
      const Interval range = region.range(i);
      const double jump = size * rng.normal();
      moved[i] = scene.about().parameters[i].integer
                     ? std::clamp(x[i] + std::round(jump), range.lower, range.upper)
                     : kernels::constrain(range, kernels::unconstrain(range, x[i]) + jump);
    }
    if (const double there = region.distance(moved); there < distance) {
      distance = there;
      x = moved;
    }
  }
}

}  // namespace

std::vector<double> find_start(const Scene& scene, const Region& region, View hint, Rng& rng,
                               Counts& counts) {
  kernels::BadPoints bad;
  const kernels::Density density(scene.target(), bad);
  const auto valid = [&](View x) {
    if (!region.contains(x)) return false;
    ++counts.evaluations;
    return density(x) > -infinity;
  };
  if (hint.size() == scene.dimension() && valid(hint)) return {hint.begin(), hint.end()};

  std::vector<double> x(scene.dimension());
  for (int attempt = 0; attempt < attempts; ++attempt) {
    draw_point(scene, region, attempt, x, rng);
    walk_into(scene, region, x, rng);
    if (valid(x)) return x;
  }
  std::string cause = "the density was zero at each";
  if (bad.nans > 0)
    cause = fmt::format("the density was NaN at ({:g})", fmt::join(bad.first_nan, ", "));
  if (bad.rejections > 0) cause = "the model said: " + bad.first_rejection;
  if (region.whole()) {
    throw std::runtime_error(fmt::format(
        "no valid starting point among {} tried: {}. Set --init, or declare the parameters' ranges",
        attempts, cause));
  }
  throw InputError(
      fmt::format("no valid starting point in the part {} among {} tried: {}. Change "
                  "the cover, or set --init",
                  scene.part_name(region.index()), attempts,
                  region.contains(x) ? cause : "none lay inside it"));
}

}  // namespace shingle::engine
