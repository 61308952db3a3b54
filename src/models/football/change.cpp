#include "models/football/change.hpp"

#include <algorithm>

namespace shingle::football {
namespace {

bool same_teams(const Term& one, const Term& other) {
  return one.season->teams == other.season->teams && one.stayers == other.stayers;
}

/// Without a result the posterior is wider than the samples reach, which no weight mends.
bool withdraws_results(const Posterior& earlier, const Posterior& later) {
  for (std::size_t t = 0; t < std::min(earlier.terms().size(), later.terms().size()); ++t) {
    const Term& before = earlier.terms()[t];
    const Term& now = later.terms()[t];
    if (same_teams(before, now) && now.record.lacks_any_of(before.record)) return true;
  }
  return false;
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
  if (withdraws_results(earlier, later)) return Change::restart();
  if (std::ranges::equal(earlier.terms(), later.terms(), same_teams))
    return reweight(earlier, later);

  // For each strength of the new state, its place in the old one; 0 if it is new.
  std::vector<std::size_t> sources(later.dimension());
  std::size_t kept = first_strength;
  for (std::size_t t = 0; t < std::min(earlier.terms().size(), later.terms().size()); ++t) {
    const auto& known = earlier.terms()[t].season->teams;
    for (std::size_t i = 0; i < later.terms()[t].teams(); ++i) {
      const auto found = std::ranges::find(known, later.terms()[t].season->teams[i]);
      if (found == known.end()) continue;
      sources[later.terms()[t].offset + i] =
          earlier.terms()[t].offset + static_cast<std::size_t>(found - known.begin());
      ++kept;
    }
  }
  // A strength that has vanished would have to be integrated out. And the first season's prior is
  // so wide that draws from it are of no use.
  if (kept < earlier.dimension() || !same_teams(earlier.terms()[0], later.terms()[0]))
    return Change::restart();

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
