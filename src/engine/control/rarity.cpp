#include "engine/control/rarity.hpp"

#include <algorithm>
#include <cmath>

#include "stats/numeric.hpp"

namespace shingle::engine {
namespace {

// A search takes about so many calls, and gains little on an event that is commoner than this.
constexpr double calls_of_search = 7000;
constexpr double commonest_pursued = 0.02;
// From one blend: at least so many draws, and so many times the variance of one.
constexpr double least_from_blend = 3000;
constexpr double draws_per_variance = 150;
// In each chain, times the squared number of levels: some hundred times what it takes to cross
// them.
constexpr double least_walk = 200;
// Of an event's error. If it is undefined less often, that cannot show in its coverage.
constexpr double harmless_undefined = 0.3;
constexpr double errors_in_upper_bound = 3;

}  // namespace

bool worth_pursuit(double probability, double relative_bound) {
  return probability < std::min(commonest_pursued, 1 / (calls_of_search * square(relative_bound)));
}

std::size_t blends_in(const RareState& rare) {
  return static_cast<std::size_t>(std::ranges::count_if(
      rare.pursuits, [](const Pursuit& each) { return !each.route.blend.empty(); }));
}

std::int64_t least_draws(const RareState& rare, std::size_t chains) {
  double most = 0;
  for (const Pursuit& pursuit : rare.pursuits) {
    const rare::Route& route = pursuit.route;
    const double from_blend =
        route.kind == rare::Route::Kind::draws ? draws_per_variance * route.variance : 0;
    most = std::max(
        {most, least_walk * square(real(route.walked().size())) * real(chains),
         std::max(least_from_blend, from_blend) * real(blends_in(rare)) / share_of_blends});
  }
  return ceiling(most);
}

std::vector<EstimateIndex> weighed_events(const RareState& rare, const Assessment& found,
                                          const Estimands& estimands) {
  std::vector<EstimateIndex> weighed;
  for (const Pursuit& pursuit : rare.pursuits) {
    const EstimateIndex q = estimands.of_event(pursuit.gauge.event);
    if (pursuit.route.weighs() && found.mean(q) > 0) weighed.push_back(q);
  }
  return weighed;
}

Assessment with_upper_bounds(Assessment found, const Estimands& estimands, const RareState& rare,
                             const Ledger& ledger) {
  const std::vector<EstimateIndex> weighed = weighed_events(rare, found, estimands);
  found.upper_bounds.assign(estimands.events().size(), unknown);
  for (std::size_t e = 0; e < estimands.events().size(); ++e) {
    const EstimateIndex q = estimands.of_event(e);
    const bool lost = rare.of(e) != nullptr && std::ranges::count(weighed, q) == 0;
    const bool undefined = found.undefined[e] > harmless_undefined * found.errors[q];
    if (!lost && !undefined) continue;
    // A piece that no draw has found is bounded by the plain samples alone.
    const double error = std::hypot(found.errors[q], std::sqrt(found.undefined_variances[e]),
                                    lost ? 1 / ledger.ess() : 0);
    found.upper_bounds[e] =
        std::min(1.0, found.mean(q) + found.undefined[e] + errors_in_upper_bound * error);
    found.flaws[q.place] = undefined ? Flaw::not_finite : Flaw::unweighed;
    found.errors[q] = unknown;
  }
  return found;
}

}  // namespace shingle::engine
