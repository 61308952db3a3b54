#include "models/football/football.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "math/simd/math.hpp"
#include "math/stats/numeric.hpp"
#include "models/football/change.hpp"
#include "models/football/kernels.hpp"

namespace shingle::football {

Football::Football(const League& league, std::size_t revealed)
    : league_(league), posterior_(league, revealed), sketch_(posterior_), simulator_(posterior_) {}

std::vector<Parameter> Football::parameters() const {
  const auto shown = [](const char* name, Interval range) {
    return Parameter{.name = name, .range = range, .role = Role::shown};
  };
  std::vector<Parameter> all = {shown("lambda_home", {0, infinity}),
                                shown("lambda_away", {0, infinity}),
                                shown("eta", eta_range),
                                shown("sigma_stay", sigma_range),
                                shown("mu_promoted", mu_range),
                                shown("sigma_promoted", sigma_range)};
  for (const Term& term : posterior_.terms()) {
    for (const std::string& team : term.season->teams) {
      all.push_back({.name = "x[" + term.season->name + "," + team + "]", .role = Role::hidden});
    }
  }
  return all;
}

void Football::start(MutableView x, Rng& rng) const {
  for (std::size_t at = first_strength; at < x.size(); ++at)
    x[at] = sketch_.anchor[at] + 0.2 * rng.normal();
  for (const Place rate : {lambda_home, lambda_away})
    x[rate] = sketch_.anchor[rate] * std::exp(0.2 * rng.normal());
  for (const Place scale : {sigma_stay, sigma_promoted})
    x[scale] = 0.03 * std::pow(20, rng.uniform());
  x[eta] = 0.25 + 1.5 * rng.uniform();
  x[mu_promoted] = 2 * rng.uniform() - 1;
}

std::vector<Quantity> Football::quantities() const {
  std::vector<Quantity> all;
  for (std::size_t i = 0; i < forecast().members; ++i) {
    all.push_back({.name = "strength[" + forecast().teams[i] + "]", .role = Role::shown});
  }
  return all;
}

void Football::derive(View x, MutableView strengths, Rng& /*rng*/) const {
  const View all = posterior_.terms().back().strengths(x);
  const double level = posterior_.terms().size() == 1 ? simd::sum(all) / real(all.size()) : 0;
  for (std::size_t i = 0; i < strengths.size(); ++i) strengths[i] = all[i] - level;
}

std::vector<Outcome> Football::outcomes() const {
  std::vector<Outcome> all(forecast().members,
                           {.alternatives = {}, .settled = simulator_.fixtures() == 0});
  for (std::size_t i = 0; i < all.size(); ++i) {
    for (std::size_t rank = 1; rank <= all.size(); ++rank) {
      all[i].alternatives.push_back(fmt::format("rank[{},{}]", forecast().teams[i], rank));
    }
  }
  return all;
}

std::vector<KernelChoice> Football::kernels() const {
  return {{"paths", [this](const Part&) { return path_kernel(posterior_, sketch_); }},
          {"paper", [this](const Part&) { return paper_kernel(posterior_); }}};
}

Change Football::since(const Football& earlier) const {
  return change_between(earlier.posterior_, posterior_);
}

std::vector<std::string> Football::warnings() const {
  std::vector<std::string> lines = league_.warnings();
  const Season& season = forecast();
  if (season.assumed > 0) {
    lines.push_back(
        fmt::format("in {}, the {} matches that complete a home-and-away round robin are not "
                    "listed, and are assumed",
                    season.name, season.assumed));
  }
  std::vector<std::size_t> matches(season.teams.size());
  const auto count = [&](Pairing teams) {
    if (std::max(teams.home, teams.away) >= season.members) return;
    ++matches[teams.home];
    ++matches[teams.away];
  };
  for (const Played& match : season.results) count(match.teams);
  const std::size_t fewest_played = std::ranges::min(std::span(matches).first(season.members));
  std::ranges::for_each(season.fixtures, count);
  const auto [fewest, most] = std::ranges::minmax(std::span(matches).first(season.members));

  const auto& terms = posterior_.terms();
  const std::size_t before = terms.size() > 1 ? terms[terms.size() - 2].season->members : 0;
  if (season.assumed > 0 && fewest_played < 3 && season.members != before) {
    lines.push_back(fmt::format(
        "the league looks incomplete: {} has only just begun, and names {} teams so far{}",
        season.name, season.members,
        before > 0 ? fmt::format(", after {} last season", before) : ""));
  } else if (season.fixtures.size() == season.assumed && fewest_played + 2 > 2 * season.members) {
    lines.push_back(
        fmt::format("teams meet more than twice in {}, and no fixtures are listed, so it is taken "
                    "to be over. If it is not, add the fixtures",
                    season.name));
  } else if (fewest < most || most + 1 < season.members) {
    lines.push_back(
        fmt::format("the fixture list of {} looks incomplete: teams have {} to {} matches in all",
                    season.name, fewest, most));
  }
  return lines;
}

}  // namespace shingle::football
