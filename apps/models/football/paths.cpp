#include "models/football/paths.hpp"

#include <cmath>
#include <utility>

#include "math/simd/math.hpp"
#include "math/stats/numeric.hpp"
#include "models/football/conditionals.hpp"

namespace shingle::football {

PathMove::PathMove(const Posterior& posterior, const Sketch& sketch)
    : posterior_(posterior),
      sketch_(sketch),
      up_(posterior.dimension()),
      down_(up_),
      powers_(posterior.terms().size()),
      sums_(powers_.size()),
      sites_(sums_.size()) {}

void PathMove::sweep(MutableView x, Rng& rng, bool backwards) {
  simd::exp_both_ways(x, up_, down_);
  for (std::size_t t = 0; t < sums_.size(); ++t) {
    const Term& term = posterior_.terms()[t];
    powers_[t] = Powers::of(term.strengths(View(up_)), term.strengths(View(down_)));
    Sums& sums = sums_[t] = {};
    if (t == 0) sums.all = simd::sum(term.strengths(x));
    for (const Stayer& stayer : term.stayers) {
      sums.now += x[stayer.now];
      sums.before += x[stayer.before];
    }
    sums.per_stayer = 1 / real(std::max<std::size_t>(1, term.stayers.size()));
  }
  const auto& spells = sketch_.spells;
  if (!backwards) draw_rates(posterior_, powers_, x, rng);
  for (std::size_t s = 0; s < spells.size(); ++s) {
    update(spells[backwards ? spells.size() - 1 - s : s], x, rng);
  }
  if (backwards) draw_rates(posterior_, powers_, x, rng);
}

/// It depends on the other teams alone, so the proposal is independent of the path that it
/// replaces.
inline void PathMove::approximate(Site& site, std::size_t season, Rates rates) const {
  const Term& term = posterior_.terms()[season];
  const std::size_t team = site.place - term.offset;
  const double margin = term.record.margins()[team];
  const auto [attack, defence] = site.pressure = term.record.pressure(team, powers_[season], rates);
  const double scored = attack * sketch_.up[site.place];
  const double conceded = defence * sketch_.down[site.place];
  site.precision = scored + conceded;
  site.pull = conceded - scored + site.precision * sketch_.anchor[site.place];
  if (std::abs(margin - scored + conceded) > 0.75 * site.precision) {
    // The anchor is far from the likelihood's mode, so expand about the mode itself.
    site.precision = std::sqrt(square(margin) + 4 * attack * defence);
    const double mode = margin > 0 ? std::log((site.precision + margin) / (2 * attack))
                                   : -std::log((site.precision - margin) / (2 * defence));
    site.pull = site.precision * mode - margin;
  }
  site.diagonal = site.precision;
  site.linear = site.pull + margin;
}

void PathMove::update(const Sketch::Spell& spell, MutableView x, Rng& rng) {
  const Rates rates = rates_of(x);
  const double stay = 1 / square(x[sigma_stay]);
  const double carry = x[eta] * stay;

  Site* site = sites_.data();
  site->place = spell.place;
  approximate(*site, spell.season, rates);
  if (spell.season == 0) {
    const double tie = (1 / first_level_variance - 1 / first_season_variance) /
                       real(posterior_.terms()[0].teams());
    site->diagonal += 1 / first_season_variance + tie;
    site->linear -= tie * (sums_[0].all - x[spell.place]);
  } else {
    site->diagonal += 1 / square(x[sigma_promoted]);
    site->linear += x[mu_promoted] / square(x[sigma_promoted]);
  }
  // A stayer's strength also moves the mean about which the next season's stayers are centred.
  for (std::size_t t = spell.season + 1; sketch_.next[site->place] != Sketch::nowhere;
       ++t, ++site) {
    Site& later = site[1];
    later.place = sketch_.next[site->place];
    approximate(later, t, rates);
    const Sums& sums = sums_[t];
    const double others_before = (sums.before - x[site->place]) * sums.per_stayer;
    const double others_now = (sums.now - x[later.place]) * sums.per_stayer;
    const double link = carry * (1 - sums.per_stayer);
    site->linear += carry * (x[eta] * others_before - others_now);
    site->diagonal = 1 / (site->diagonal + x[eta] * link);
    site->coupling = link * site->diagonal;
    later.diagonal += stay - link * site->coupling;
    later.linear += site->coupling * site->linear - carry * others_before;
  }
  site->diagonal = 1 / site->diagonal;
  site->coupling = 0;

  const std::span path(sites_.data(), site + 1);
  double later = 0;
  double log_ratio = 0;
  for (auto at = path.rbegin(); at != path.rend(); ++at) {
    later = at->proposed =
        at->linear * at->diagonal + std::sqrt(at->diagonal) * rng.normal() + at->coupling * later;
    at->up = std::exp(later);
    at->down = 1 / at->up;
    const double old = x[at->place];
    log_ratio += (later - old) * (at->precision * (later + old) / 2 - at->pull) -
                 at->pressure.attack * (at->up - up_[at->place]) -
                 at->pressure.defence * (at->down - down_[at->place]);
  }
  const double u = rng.uniform();
  if (u < 1 + log_ratio || u < std::exp(log_ratio)) accept(spell.season, path, x);
}

void PathMove::accept(std::size_t first_season, std::span<const Site> path, MutableView x) {
  for (std::size_t k = 0; k < path.size(); ++k) {
    const Site& site = path[k];
    Sums& sums = sums_[first_season + k];
    Powers& powers = powers_[first_season + k];
    const double change = site.proposed - std::exchange(x[site.place], site.proposed);
    powers.up_sum += site.up - std::exchange(up_[site.place], site.up);
    powers.down_sum += site.down - std::exchange(down_[site.place], site.down);
    sums.all += change;
    if (k > 0) sums.now += change;
    if (k + 1 < path.size()) sums_[first_season + k + 1].before += change;
  }
}

void draw_levels(const Posterior& posterior, MutableView x, Rng& rng) {
  const double stay = 1 / square(x[sigma_stay]);
  const double promoted = 1 / square(x[sigma_promoted]);
  for (const Term& term : posterior.terms()) {
    double precision = stay * real(term.stayers.size()) + promoted * real(term.promoted.size());
    double pull = 0;
    for (const Stayer& stayer : term.stayers) pull -= stay * x[stayer.now];
    for (const std::size_t place : term.promoted) pull += promoted * (x[mu_promoted] - x[place]);
    if (term.offset == first_strength) {
      precision = real(term.teams()) / first_level_variance;
      pull = -simd::sum(term.strengths(x)) / first_level_variance;
    }
    const double shift = pull / precision + rng.normal() / std::sqrt(precision);
    for (double& strength : term.strengths(x)) strength += shift;
  }
}

}  // namespace shingle::football
