#include "engine/rules/bounds.hpp"

#include <algorithm>

#include "math/stats/numeric.hpp"

namespace shingle::engine {
namespace {

// A mode's mass is then right to a percentage point.
constexpr double default_mass_accuracy = 0.005;

double bound_on(EstimateIndex q, const Assessment& assessment, Estimand::Kind kind,
                const Bounds& bounds) {
  // A probability is taken to be at least its error, or one never hit would have a bound of zero.
  const double floor = kind == Estimand::Kind::variable ? 0 : assessment.errors[q];
  const double bound =
      bounds.absolute ? *bounds.absolute / assessment.unit(q)
                      : bounds.share_of_sd * std::sqrt(std::max(assessment.variance(q), floor));
  if (!bounds.relative || kind != Estimand::Kind::event) return bound;
  return std::min(bound, *bounds.relative * std::max(assessment.mean(q), floor));
}

}  // namespace

ErrorRatios compare_with_bounds(const Assessment& assessment, const Estimands& estimands,
                                const Bounds& bounds) {
  if (!assessment.certain()) return {.worst = unknown, .accuracy = unknown};
  ErrorRatios found{.ratios = {assessment.errors.size(), 0}};
  const auto take = [&](EstimateIndex q, double bound) {
    found.ratios[q] = assessment.errors[q] / bound;
    if (!(found.ratios[q] > found.worst)) return;
    found.worst = found.ratios[q];
    found.worst_estimate = q;
  };
  for (const EstimateIndex q : estimands.all()) {
    if (!assessment.watches(q, estimands) || assessment.errors[q] == 0) continue;
    found.diagnosed = found.diagnosed || assessment.lacks_error(q);
    if (assessment.diagnostic(q) != EstimateDiagnostic::none) continue;
    take(q, bound_on(q, assessment, estimands[q].kind, bounds));
    found.accuracy = std::max(found.accuracy, assessment.unit(q) * assessment.errors[q]);
  }
  for (std::size_t k = 0; bounds.watch_masses && k < assessment.parts.size(); ++k) {
    if (const auto q = assessment.mass_of(k))
      take(*q, bounds.absolute.value_or(default_mass_accuracy));
  }
  if (const auto q = assessment.log_evidence(); q && bounds.evidence) take(*q, *bounds.evidence);
  return found;
}

}  // namespace shingle::engine
