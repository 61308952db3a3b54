#include "engine/rules/checks.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <set>

#include "math/stats/numeric.hpp"

namespace shingle::engine {
namespace {

// The mass that chains miss may be this much of the largest error that a probability can have, so
// the limit tightens as the samples grow.
constexpr double missed_share_of_error = 0.1;
// In nats. Coarser steps in the log density widen a normal by more than a hundredth.
constexpr double coarsest_log_density = 0.1;
// The mass beyond a double's reach is a few times that at its very edge.
constexpr double most_mass_at_edge = 3e-3;
// Of its mean. A variable that varies less is constant but for rounding.
constexpr double rounding_share = 1e-14;
// Twice an exponential's. Samples from a tail with no variance show far more.
constexpr double suspect_kurtosis = 18;

}  // namespace

double most_missed_mass(double samples) { return missed_share_of_error / std::sqrt(samples); }

// The share of steps that diverge is about the mass that chains miss.
bool too_divergent(std::int64_t divergences, double samples, double thin) {
  return real(divergences) / thin / samples > most_missed_mass(samples);
}

bool same_but_for_rounding(double one, double other) {
  return one == other ||
         std::abs(one - other) < 1e-6 + 1e-10 * std::min(std::abs(one), std::abs(other));
}

bool lost_to_rounding(View log_densities) {
  const auto all = [&](const auto& holds) { return std::ranges::all_of(log_densities, holds); };
  return !log_densities.empty() && std::isfinite(log_densities[0]) &&
         (all([](double value) { return resolution_of(value) > coarsest_log_density; }) ||
          all([&](double value) {
            return std::abs(value / log_densities[0] - 1) < 1e-12 && std::exp(value) < 1e-290;
          }));
}

std::optional<VariableIndex> beyond_reach(const Assessment& found) {
  const auto worst = std::ranges::max_element(found.masses_at_edge);
  if (worst == found.masses_at_edge.end() || !(*worst > most_mass_at_edge)) return {};
  return VariableIndex{static_cast<std::size_t>(worst - found.masses_at_edge.begin())};
}

Assessment with_diagnostics(Assessment found, const Estimands& estimands,
                            std::span<const TailCheck> checked) {
  found.diagnostics.assign(estimands.row_size(), EstimateDiagnostic::none);
  std::set<std::string_view> endless;
  for (const TailCheck& check : checked) {
    if (check.endless) endless.insert(check.name);
  }
  for (const EstimateIndex q : estimates_between(0, estimands.row_size())) {
    EstimateDiagnostic& diagnostic = found.diagnostics[q.place];
    if (!std::isfinite(found.mean(q) + found.variance(q))) {
      diagnostic = EstimateDiagnostic::not_finite;
    } else if (endless.contains(estimands[q].name)) {
      diagnostic = EstimateDiagnostic::no_variance;
    } else if ((estimands[q].kind == Estimand::Kind::variable || estimands.rules_out(q)) &&
               found.variance(q) <= square(rounding_share * found.mean(q))) {
      diagnostic = EstimateDiagnostic::constant;
    }
  }
  return found;
}

std::vector<EstimateIndex> suspect_tails(const Assessment& found, const Estimands& estimands,
                                         std::span<const TailCheck> checked) {
  const auto kurtosis = [&](EstimateIndex q) {
    double fourth = 0;
    for (const PartAssessment& part : found.parts) fourth += part.fourth_moments[q];
    return fourth / square(found.variance(q));
  };
  std::vector<EstimateIndex> suspects;
  if (!found.has_estimates()) return suspects;
  std::set<std::string_view> done;
  for (const TailCheck& check : checked) done.insert(check.name);
  for (const EstimateIndex q : estimands.of_variables()) {
    const Interval range = estimands[estimands.reported()[q.place]].range;
    if (found.diagnostic(q) == EstimateDiagnostic::none && std::isinf(range.upper - range.lower) &&
        kurtosis(q) > suspect_kurtosis && !done.contains(estimands[q].name))
      suspects.push_back(q);
  }
  std::ranges::stable_sort(suspects, std::greater(), kurtosis);
  return suspects;
}

}  // namespace shingle::engine
