#include "engine/rules/importance.hpp"

#include <algorithm>
#include <cmath>

#include "math/stats/numeric.hpp"

namespace shingle::engine {
namespace {

// Of an event's error. If it is undefined less often, that cannot show in its coverage.
constexpr double harmless_undefined = 0.3;
constexpr double errors_in_upper_bound = 3;

double trusted_size(const DrawGroup& draws) {
  return draws.group.heavy_tailed || draws.group.samples < 2 ? 0 : draws.group.ess;
}

}  // namespace

std::vector<EstimateIndex> weighed_events(std::span<const SoughtEvent> sought,
                                          const Assessment& found, const Estimands& estimands) {
  std::vector<EstimateIndex> weighed;
  for (const SoughtEvent& each : sought) {
    const EstimateIndex q = estimands.of_event(each.event);
    if (each.weighed && found.mean(q) > 0) weighed.push_back(q);
  }
  return weighed;
}

Assessment with_upper_bounds(Assessment found, const Estimands& estimands,
                             std::span<const SoughtEvent> sought, const Ledger& ledger) {
  const std::vector<EstimateIndex> weighed = weighed_events(sought, found, estimands);
  found.upper_bounds.assign(estimands.events().size(), unknown);
  for (std::size_t e = 0; e < estimands.events().size(); ++e) {
    const EstimateIndex q = estimands.of_event(e);
    const bool lost = std::ranges::count(sought, e, &SoughtEvent::event) > 0 &&
                      std::ranges::count(weighed, q) == 0;
    const bool undefined = found.undefined[e] > harmless_undefined * found.errors[q];
    if (!lost && !undefined) continue;
    // A piece that no draw has found is bounded by the plain samples alone.
    const double error = std::hypot(found.errors[q], std::sqrt(found.undefined_variances[e]),
                                    lost ? 1 / ledger.ess() : 0);
    found.upper_bounds[e] =
        std::min(1.0, found.mean(q) + found.undefined[e] + errors_in_upper_bound * error);
    found.diagnostics[q.place] =
        undefined ? EstimateDiagnostic::not_finite : EstimateDiagnostic::unweighed;
    found.errors[q] = unknown;
  }
  return found;
}

bool gives_evidence(const Ledger& ledger) {
  return trusted_size(ledger.old_draws) + trusted_size(ledger.fresh_draws) > 0;
}

Assessment with_drawn_evidence(Assessment found, const Ledger& ledger, double further_error) {
  const double total = trusted_size(ledger.old_draws) + trusted_size(ledger.fresh_draws);
  if (total == 0) return found;
  double log_evidence = -infinity;
  double variance = 0;
  for (const DrawGroup& draws : {ledger.old_draws, ledger.fresh_draws}) {
    const double share = trusted_size(draws) / total;
    if (share == 0) continue;
    const double count = real(draws.group.samples);
    log_evidence = log_add(log_evidence, std::log(share) + draws.log_mean);
    variance += square(share) * std::max(0.0, count / draws.group.ess - 1) / (count - 1);
  }
  found.merged.log_evidence = found.merged.means.size();
  found.merged.means.push_back(log_evidence);
  found.merged.variances.push_back(1);
  found.errors.push_back(std::sqrt(variance + square(further_error)));
  found.parts[0].variances.push_back(variance);
  return found;
}

}  // namespace shingle::engine
