#include "engine/worker/start.hpp"

#include <fmt/format.h>

#include <cmath>

#include "engine/worker/support.hpp"
#include "math/bijectors/transform.hpp"
#include "model/cancellation.hpp"
#include "model/gradient_check.hpp"

namespace shingle::engine {
namespace {

// The first finds a support that holds 0.05% of the starts, in all but 1 chain of 20,000. A try in
// a part is dearer, since it must walk there first.
constexpr int attempts_in_whole = 20'000;
constexpr int attempts_in_part = 200;
// After so many, the usual starts give way to wider and narrower ones.
constexpr int usual_attempts = 50;
// An inexact gradient can be far off at one wild point, so a wrong one must show at so many.
constexpr int gradient_trials = 3;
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
    const double lowest = std::ceil(range.lower);
    return lowest + std::floor(rng.uniform() * (std::floor(range.upper) - lowest + 1));
  }
  const double value = kernels::constrain(range, std::lerp(init.lower, init.upper, rng.uniform()));
  return integer ? std::round(value) : value;
}

void keep_in_ranges(const CoveredTarget& target, const Region& region, Interval init, MutableView x,
                    Rng& rng) {
  for (std::size_t i = 0; i < x.size(); ++i) {
    if (!region.range(i).contains(x[i]))
      x[i] = draw_in(region.range(i), target.about().parameters[i].integer, init, rng);
  }
}

void draw_point(const CoveredTarget& target, const Region& region, int attempt, MutableView x,
                Rng& rng) {
  const auto& given = target.setup().init;
  Interval init = given.empty() ? usual_init : given[0];
  // Where the usual range finds no support, wider and narrower ones get their turn.
  const bool searching = given.empty() && attempt >= usual_attempts;
  if (searching) {
    const double stretch = draw_scale(init_stretches, rng);
    init = {stretch * init.lower, stretch * init.upper};
  }
  const bool own = target.about().has_start && given.empty() && !(searching && attempt % 2 == 1);
  if (own) target.model().start(x, rng);
  for (std::size_t i = 0; i < x.size(); ++i) {
    const Parameter& parameter = target.about().parameters[i];
    const Interval range =
        parameter.periodic ? parameter.range : kernels::near_bounds(parameter.range);
    if (!own) {
      const bool evenly = (searching || parameter.periodic) && !parameter.integer &&
                          std::isfinite(range.upper - range.lower);
      x[i] = evenly ? std::lerp(range.lower, range.upper, rng.uniform())
                    : draw_in(range, parameter.integer, init, rng);
    }
  }
  keep_in_ranges(target, region, given.empty() ? init : usual_init, x, rng);
}

/// A random descent on the distance to the part, with steps of every size.
void walk_into(const CoveredTarget& target, const Region& region, std::vector<double>& x,
               Rng& rng) {
  double distance = std::fmin(region.distance(x), infinity);
  if (distance == 0) return;
  std::vector<double> moved = x;
  for (int step = 0; step < steps_towards_part && distance > 0; ++step) {
    const double size = draw_scale(step_sizes, rng);
    for (std::size_t i = 0; i < x.size(); ++i) {
      const Interval range = region.range(i);
      const double jump = size * rng.normal();
      if (range.lower == range.upper) continue;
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

std::vector<double> usual_start(const CoveredTarget& target, Rng& rng) {
  std::vector<double> x(target.dimension());
  draw_point(target, Region(target, 0), 0, x, rng);
  return x;
}

std::vector<double> find_start(const CoveredTarget& target, const Region& region, View hint,
                               Rng& rng) {
  BadPoints bad;
  bool entered = false;
  const auto level_at = [&](View x) {
    if (!region.contains(x)) return -infinity;
    entered = true;
    const Answer answer = target.model().try_density(x);
    rethrow_fatal(answer);
    bad.note(x, answer);
    if (answer.fault == CallFault::failed) Account::present().counts().bad.note(x, answer);
    return answer.log_density;
  };
  // New data may have put a floor under the hint, so it is only the first try.
  const int hints = hint.size() == target.dimension() ? 1 : 0;
  const int attempts = region.whole() ? attempts_in_whole : attempts_in_part;
  const auto draw = [&](int attempt, std::vector<double>& x) {
    Abandonable::check();
    if (attempt < hints) {
      std::ranges::copy(hint, x.begin());
      keep_in_ranges(target, region, usual_init, x, rng);
    } else {
      draw_point(target, region, attempt - hints, x, rng);
    }
    walk_into(target, region, x, rng);
    const double level = level_at(x);
    // A prior alone cannot tell which of two points is the better.
    return attempt < hints && target.about().estimated && level > -infinity ? 0 : level;
  };
  auto found = seek_support(target.dimension(), hints + attempts, draw);
  if (found) return std::move(*found);

  const char* const verb = target.setup().init.empty() ? "Set" : "Change";
  std::string cause = "the density was zero at each";
  if (bad.nans > 0)
    cause = fmt::format("the density was NaN at ({:g})", fmt::join(bad.first_nan, ", "));
  if (bad.rejections > 0) cause = "the model said: " + bad.first_rejection;
  if (bad.failures > 0) cause = bad.first_failure;
  if (region.whole()) {
    throw std::runtime_error(fmt::format(
        "no valid starting point among {} tried: {}. {} --init, or narrow the parameters' ranges",
        attempts, cause, verb));
  }
  throw InputError(fmt::format(
      "no valid starting point in the part {} among {} tried: {}. {} --init, or change the cover",
      target.grid().name(region.index()), attempts, entered ? cause : "none lay inside it", verb));
}

void check_gradient(const CoveredTarget& target, const Region& region, std::vector<double> x,
                    Rng& rng) {
  auto wrong = gradient_mismatches(target.model(), x);
  for (int trial = 1; trial < gradient_trials && !wrong.empty(); ++trial) {
    x = find_start(target, region, {}, rng);
    auto again = gradient_mismatches(target.model(), x);
    std::erase_if(again, [&](const GradientMismatch& one) {
      return std::ranges::count(wrong, one.parameter, &GradientMismatch::parameter) == 0;
    });
    wrong = std::move(again);
  }
  if (wrong.empty()) return;
  const auto [i, given, by_differences] = wrong.front();
  throw std::runtime_error(
      fmt::format("the model's gradient is wrong: for {} = {:g} it gives {:g}, where finite "
                  "differences give {:g}. Fix it, or pass --kernel random-walk",
                  target.about().parameters[i].name, x[i], given, by_differences));
}

}  // namespace shingle::engine
