#include "models/football/sketch.hpp"

#include <algorithm>

#include "math/simd/math.hpp"
#include "math/stats/numeric.hpp"

namespace shingle::football {
namespace {

// A loose prior keeps the anchor of a team with few matches near the middle.
constexpr double anchor_precision = 8;
constexpr int newton_steps = 10;

}  // namespace

Sketch::Sketch(const Posterior& posterior)
    : anchor(posterior.dimension()),
      up(anchor),
      down(anchor),
      precision(anchor),
      pull(anchor),
      next(anchor.size(), nowhere) {
  const auto& terms = posterior.terms();
  const auto powers_in = [&](const Term& term) {
    return powers_of(term.strengths(View(anchor)), term.strengths(MutableView(up)),
                     term.strengths(MutableView(down)));
  };
  for (int step = 0; step <= newton_steps; ++step) {
    Rates goals{home_prior.shape, away_prior.shape};
    Exposure exposed{home_prior.shape, away_prior.shape};
    for (const Term& term : terms) {
      const Exposure more = term.record.exposure(powers_in(term));
      goals = {goals.home + term.record.home_goals(), goals.away + term.record.away_goals()};
      exposed = {exposed.home + more.home, exposed.away + more.away};
    }
    anchor[lambda_home] = goals.home / exposed.home;
    anchor[lambda_away] = goals.away / exposed.away;

    for (const Term& term : terms) {
      const Powers powers = powers_in(term);
      for (std::size_t i = 0, at = term.offset; i < term.teams(); ++i, ++at) {
        const auto [attack, defence] = term.record.pressure(i, powers, rates_of(anchor));
        precision[at] = attack * up[at] + defence * down[at];
        pull[at] = term.record.margins()[i] - attack * up[at] + defence * down[at] +
                   precision[at] * anchor[at];
        if (step == newton_steps) continue;
        // All teams move at once, so a full step would overshoot.
        anchor[at] +=
            0.7 * std::clamp(pull[at] / (precision[at] + anchor_precision) - anchor[at], -1.0, 1.0);
      }
    }
  }

  for (std::size_t t = 0; t < terms.size(); ++t) {
    const Term& term = terms[t];
    // The prior puts the stayers' mean at zero, and the likelihood is indifferent to the level.
    double level = t == 0 ? simd::sum(term.strengths(View(anchor))) / real(term.teams()) : 0;
    for (const Stayer& stayer : term.stayers) {
      level += anchor[stayer.now] / real(term.stayers.size());
      next[stayer.before] = stayer.now;
    }
    for (std::size_t at = term.offset; at < term.offset + term.teams(); ++at) {
      anchor[at] -= level;
      pull[at] -= precision[at] * level;
      if (t == 0) spells.push_back({t, at});
    }
    for (const std::size_t place : term.promoted) spells.push_back({t, place});
  }
  simd::exp_both_ways(anchor, up, down);
}

}  // namespace shingle::football
