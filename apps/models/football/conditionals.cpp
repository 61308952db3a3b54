#include "models/football/conditionals.hpp"

#include <cmath>

#include "math/stats/draws.hpp"
#include "math/stats/numeric.hpp"

namespace shingle::football {
namespace {

/// The sums of a regression of y on x through the origin.
struct Regression {
  double count = 0;
  double xx = 0;
  double xy = 0;
  double yy = 0;

  void add(double x, double y) {
    ++count;
    xx += x * x;
    xy += x * y;
    yy += y * y;
  }
};

// A draw that ignores the prior's bounds is an independence proposal, accepted if it lies inside.
void draw_slope(const Regression& sums, Interval range, double sd, double& slope, Rng& rng) {
  const double drawn = sums.xx > 0 ? sums.xy / sums.xx + sd / std::sqrt(sums.xx) * rng.normal()
                                   : std::lerp(range.lower, range.upper, rng.uniform());
  if (range.contains(drawn)) slope = drawn;
}

void draw_sd(const Regression& sums, double slope, double& sd, Rng& rng) {
  const double squares = sums.yy - 2 * slope * sums.xy + square(slope) * sums.xx;
  const double drawn =
      sums.count > 0
          ? std::sqrt(squares / (2 * stats::draw_gamma(sums.count / 2, rng)))
          : sigma_range.lower * std::pow(sigma_range.upper / sigma_range.lower, rng.uniform());
  if (sigma_range.contains(drawn)) sd = drawn;
}

}  // namespace

void draw_rates(const Posterior& posterior, std::span<const Powers> powers, MutableView x,
                Rng& rng) {
  GammaPrior home = home_prior;
  GammaPrior away = away_prior;
  for (std::size_t t = 0; const Term& term : posterior.terms()) {
    const Exposure exposed = term.record.exposure(powers[t++]);
    home = {home.shape + term.record.home_goals(), home.rate + exposed.home};
    away = {away.shape + term.record.away_goals(), away.rate + exposed.away};
  }
  x[lambda_home] = stats::draw_gamma(home.shape, rng) / home.rate;
  x[lambda_away] = stats::draw_gamma(away.shape, rng) / away.rate;
}

void draw_dynamics(const Posterior& posterior, MutableView x, Rng& rng, bool backwards) {
  Regression stayed;
  Regression promoted;
  for (const Term& term : posterior.terms()) {
    const double centre = term.centre(x);
    for (const Stayer& stayer : term.stayers) stayed.add(x[stayer.before] - centre, x[stayer.now]);
    for (const std::size_t place : term.promoted) promoted.add(1, x[place]);
  }
  for (const bool slopes : {!backwards, backwards}) {
    if (slopes) {
      draw_slope(stayed, eta_range, x[sigma_stay], x[eta], rng);
      draw_slope(promoted, mu_range, x[sigma_promoted], x[mu_promoted], rng);
    } else {
      draw_sd(stayed, x[eta], x[sigma_stay], rng);
      draw_sd(promoted, x[mu_promoted], x[sigma_promoted], rng);
    }
  }
}

}  // namespace shingle::football
