#include "models/football/posterior.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "math/simd/math.hpp"
#include "math/stats/numeric.hpp"

namespace shingle::football {
namespace {

void link_teams(Term& term, const Term& before) {
  const auto members = std::span(before.season->teams).first(before.season->members);
  for (std::size_t i = 0; i < term.teams(); ++i) {
    const auto found = std::ranges::lower_bound(members, term.season->teams[i]);
    if (found != members.end() && *found == term.season->teams[i]) {
      term.stayers.push_back(
          {term.offset + i, before.offset + static_cast<std::size_t>(found - members.begin())});
    } else {
      term.promoted.push_back(term.offset + i);
    }
  }
}

double gamma_log_density(GammaPrior prior, double value) {
  return (prior.shape - 1) * std::log(value) - prior.rate * value;
}

double log_constant_of_priors() {
  double total =
      -std::log((eta_range.upper - eta_range.lower) * (mu_range.upper - mu_range.lower)) -
      2 * std::log(std::log(sigma_range.upper / sigma_range.lower));
  for (const GammaPrior prior : {home_prior, away_prior})
    total += prior.shape * std::log(prior.rate) - std::log(std::tgamma(prior.shape));
  // One direction of the first season has the level's variance instead.
  return total + std::log(first_season_variance / first_level_variance) / 2;
}

double log_constant_of_season(const Term& term, std::span<const Played> results, bool first) {
  double total = -real(term.teams()) *
                 std::log(2 * std::numbers::pi * (first ? first_season_variance : 1)) / 2;
  for (const Played& match : results) {
    for (const int goals : {match.score.home, match.score.away}) {
      for (int goal = 2; goal <= goals; ++goal) total -= std::log(goal);
    }
  }
  return total;
}

}  // namespace

double Term::centre(View x) const {
  double total = 0;
  for (const Stayer& stayer : stayers) total += x[stayer.before];
  return stayers.empty() ? 0 : total / real(stayers.size());
}

Posterior::Posterior(const League& league, std::size_t revealed)
    : log_constant_(log_constant_of_priors()) {
  for (const Season& season : league.seasons()) {
    played_ = std::min(revealed, season.results.size());
    const std::size_t offset = terms_.empty() ? first_strength : dimension();
    const auto results = std::span(season.results).first(played_);
    Term term{&season, offset, Record(season.teams.size(), results), {}, {}};
    log_constant_ += log_constant_of_season(term, results, terms_.empty());
    if (!terms_.empty()) link_teams(term, terms_.back());
    terms_.push_back(std::move(term));
    scratch_.resize(2 * dimension());
    if (played_ < season.results.size()) break;
    revealed -= played_;
  }
}

double Posterior::parameter_log_prior(View x) {
  const bool inside = x[lambda_home] > 0 && x[lambda_away] > 0 && eta_range.contains(x[eta]) &&
                      mu_range.contains(x[mu_promoted]) && sigma_range.contains(x[sigma_stay]) &&
                      sigma_range.contains(x[sigma_promoted]);
  if (!inside) return -infinity;
  return gamma_log_density(home_prior, x[lambda_home]) +
         gamma_log_density(away_prior, x[lambda_away]) -
         std::log(x[sigma_stay] * x[sigma_promoted]);
}

double Posterior::season_log_prior(std::size_t season, View x) const {
  const Term& term = terms_[season];
  if (season == 0) {
    const View strengths = term.strengths(x);
    const double of_level = square(simd::sum(strengths)) / real(term.teams());
    return -((simd::dot(strengths, strengths) - of_level) / first_season_variance +
             of_level / first_level_variance) /
           2;
  }
  const double centre = term.centre(x);
  double stayed = 0;
  for (const Stayer& stayer : term.stayers)
    stayed += square(x[stayer.now] - x[eta] * (x[stayer.before] - centre));
  double promoted = 0;
  for (const std::size_t place : term.promoted) promoted += square(x[place] - x[mu_promoted]);
  return -(stayed / square(x[sigma_stay]) + promoted / square(x[sigma_promoted])) / 2 -
         real(term.stayers.size()) * std::log(x[sigma_stay]) -
         real(term.promoted.size()) * std::log(x[sigma_promoted]);
}

double Posterior::log_likelihood(const Record& record, View strengths, View x) const {
  const MutableView scratch = scratch_;
  return record.log_likelihood(
      strengths, rates_of(x),
      powers_of(strengths, scratch.first(strengths.size()), scratch.last(strengths.size())));
}

double Posterior::log_density(View x) const {
  double total = log_constant_ + parameter_log_prior(x);
  if (total == -infinity) return total;
  const MutableView up = MutableView(scratch_).first(x.size());
  const MutableView down = MutableView(scratch_).last(x.size());
  simd::exp_both_ways(x, up, down);
  for (std::size_t t = 0; t < terms_.size(); ++t) {
    const Term& term = terms_[t];
    total += season_log_prior(t, x) +
             term.record.log_likelihood(term.strengths(x), rates_of(x),
                                        Powers::of(term.strengths(up), term.strengths(down)));
  }
  return total;
}

double Posterior::draw_strength(std::size_t season, std::size_t team, MutableView x,
                                Rng& rng) const {
  const Term& term = terms_[season];
  const std::size_t place = term.offset + team;
  double mean = season == 0 ? 0 : x[mu_promoted];
  double sd = season == 0 ? std::sqrt(first_season_variance) : x[sigma_promoted];
  if (const auto stayer = std::ranges::find(term.stayers, place, &Stayer::now);
      stayer != term.stayers.end()) {
    mean = x[eta] * (x[stayer->before] - term.centre(x));
    sd = x[sigma_stay];
  }
  const double noise = rng.normal();
  x[place] = mean + sd * noise;
  return -square(noise) / 2 - std::log(sd * std::sqrt(2 * std::numbers::pi));
}

}  // namespace shingle::football
