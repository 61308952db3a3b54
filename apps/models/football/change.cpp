#include "models/football/change.hpp"

#include <algorithm>
#include <optional>

namespace shingle::football {
namespace {

bool same_teams(const Term& one, const Term& other) {
  return one.season->teams == other.season->teams && one.stayers == other.stayers;
}

/// Where each team of `before` stands in `now`. Empty if the season has lost a team or a result.
std::optional<std::vector<std::size_t>> places_in(const Term& now, const Term& before) {
  std::vector<std::size_t> places;
  for (const auto& team : before.season->teams) {
    const auto found = std::ranges::find(now.season->teams, team);
    if (found == now.season->teams.end()) return {};
    places.push_back(static_cast<std::size_t>(found - now.season->teams.begin()));
  }
  for (std::size_t home = 0; home < places.size(); ++home) {
    for (std::size_t away = 0; away < places.size(); ++away) {
      if (now.record.matches(places[home], places[away]) < before.record.matches(home, away))
        return {};
    }
  }
  return places;
}

Change reweight(const Posterior& earlier, const Posterior& later) {
  std::vector<std::pair<const Term*, Record>> differences;
  for (std::size_t t = 0; t < later.terms().size(); ++t) {
    Record difference = later.terms()[t].record;
    difference -= earlier.terms()[t].record;
    if (!difference.empty()) differences.emplace_back(&later.terms()[t], std::move(difference));
  }
  return Change::reweight([&later, differences = std::move(differences)](View x) {
    double total = 0;
    for (const auto& [term, record] : differences)
      total += later.log_likelihood(record, term->strengths(x), x);
    return total;
  });
}

}  // namespace

Change change_between(const Posterior& earlier, const Posterior& later) {
  // The first season's prior is so wide that draws from it are of no use.
  if (later.terms().size() < earlier.terms().size() ||
      !same_teams(earlier.terms()[0], later.terms()[0]))
    return Change::restart();

  // For each strength of the new state, its place in the old one; 0 if it is new.
  std::vector<std::size_t> sources(later.dimension());
  for (std::size_t t = 0; t < earlier.terms().size(); ++t) {
    const auto places = places_in(later.terms()[t], earlier.terms()[t]);
    // A lost team's strength would have to be integrated out. And without a result the posterior is
    // wider than the samples reach, which no weight mends.
    if (!places) return Change::restart();
    for (std::size_t from = earlier.terms()[t].offset; const std::size_t place : *places)
      sources[later.terms()[t].offset + place] = from++;
  }
  if (std::ranges::equal(earlier.terms(), later.terms(), same_teams))
    return reweight(earlier, later);

  return Change::transit(
      [&earlier, &later, sources = std::move(sources)](View from, MutableView to, Rng& rng) {
        std::copy_n(from.begin(), first_strength, to.begin());
        double log_proposal = 0;
        for (std::size_t t = 0; t < later.terms().size(); ++t) {
          const Term& term = later.terms()[t];
          for (std::size_t i = 0; i < term.teams(); ++i) {
            if (const std::size_t source = sources[term.offset + i]) {
              to[term.offset + i] = from[source];
            } else {
              log_proposal += later.draw_strength(t, i, to, rng);
            }
          }
        }
        return later.log_density(to) - earlier.log_density(from) - log_proposal;
      });
}

}  // namespace shingle::football
