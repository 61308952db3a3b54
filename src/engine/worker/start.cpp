#include "engine/worker/start.hpp"

#include <fmt/format.h>

#include <cmath>

#include "kernels/transform.hpp"

namespace shingle::engine {
namespace {

// Finds a support that holds 3% of the starts, in all but 1 chain of 400.
constexpr int attempts = 200;
// Enough to cross a thousand units in steps that mostly have the wrong size or direction.
constexpr int steps_towards_part = 5000;
// As in Stan, whose users write their models to suit it.
constexpr Interval usual_init{-2, 2};
// Powers of 2. The scale of a support or a part is not known, so many are tried.
constexpr Interval init_stretches{-5, 9};
constexpr Interval step_sizes{-12, 4};

double draw_scale(Interval powers, Rng& rng) {
  return std::exp2((powers.upper - powers.lower) * rng.uniform() + powers.lower);
}

double draw_in(Interval range, bool integer, Interval init, Rng& rng) {
  if (integer && std::isfinite(range.upper - range.lower)) {
    return range.lower + std::floor(rng.uniform() * (range.upper - range.lower + 1));
  }
  const double value = kernels::constrain(range, std::lerp(init.lower, init.upper, rng.uniform()));
  return integer ? std::round(value) : value;
}

void draw_point(const CoveredTarget& target, const Region& region, int attempt, MutableView x,
                Rng& rng) {
  const auto& given = target.setup().init;
  Interval init = given.empty() ? usual_init : given[0];
  // Where the usual range finds no support, wider and narrower ones get their turn.
  const bool searching = given.empty() && attempt >= attempts / 4;
  if (searching) {
    const double stretch = draw_scale(init_stretches, rng);
    init = {stretch * init.lower, stretch * init.upper};
  }
  const bool own = target.about().has_start && given.empty();
  if (own) target.model().start(x, rng);
  for (std::size_t i = 0; i < x.size(); ++i) {
    const Parameter& parameter = target.about().parameters[i];
    if (!own) x[i] = draw_in(parameter.range, parameter.integer, init, rng);
    if (!region.range(i).contains(x[i])) {
      x[i] = draw_in(region.range(i), parameter.integer, given.empty() ? init : usual_init, rng);
    }
  }
}

/// A random descent on the distance to the part, with steps of every size.
void walk_into(const CoveredTarget& target, const Region& region, std::vector<double>& x,
               Rng& rng) {
  double distance = std::fmin(region.distance(x), infinity);
  std::vector<double> moved = x;
  for (int step = 0; step < steps_towards_part && distance > 0; ++step) {
    const double size = draw_scale(step_sizes, rng);
    for (std::size_t i = 0; i < x.size(); ++i) {
      const Interval range = region.range(i);
      const double jump = size * rng.normal();
      moved[i] = target.about().parameters[i].integer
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

std::vector<double> find_start(const CoveredTarget& target, const Region& region, View hint,
                               Rng& rng, Counts& counts) {
  kernels::BadPoints bad;
  const kernels::Density density(target.model(), bad);
  const auto valid = [&](View x) {
    if (!region.contains(x)) return false;
    ++counts.evaluations;
    return density(x) > -infinity;
  };
  if (hint.size() == target.dimension() && valid(hint)) return {hint.begin(), hint.end()};

  std::vector<double> x(target.dimension());
  for (int attempt = 0; attempt < attempts; ++attempt) {
    draw_point(target, region, attempt, x, rng);
    walk_into(target, region, x, rng);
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
                  target.grid().name(region.index()), attempts,
                  region.contains(x) ? cause : "none lay inside it"));
}

}  // namespace shingle::engine
