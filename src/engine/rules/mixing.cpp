#include "engine/rules/mixing.hpp"

#include <algorithm>

#include "engine/rules/checks.hpp"
#include "math/stats/distributions.hpp"
#include "math/stats/numeric.hpp"

namespace shingle::engine {
namespace {

// Samples this many autocorrelation times apart are nearly independent.
constexpr double times_per_batch = 2;
// Shorter batches would cost more to sum than they add in precision.
constexpr double shortest_batch = 8;
// Batches lengthen as a part grows, so that a slow and faint component is caught in the end. After
// a disagreement between chains they are longer still.
constexpr double most_batches = 256;
constexpr double most_batches_after_disagreement = 48;
// A time measured at over this share of the batch is cut short by the batch itself.
constexpr double longest_time_in_batch = 0.75;
// With fewer degrees of freedom an error is itself uncertain by over a fifth.
constexpr double least_degrees = 10;
// The test is repeated in every round, and a false alarm doubles the work.
constexpr double false_alarm_rate = 1e-3;
// With many chains a smaller excess of variance would be significant, but does little harm.
constexpr double least_variance_ratio = 2;
// Under this share of effective samples, uneven weights hide autocorrelation.
constexpr double even_weights = 0.7;
// Even so, a time over this cannot come from the weights alone.
constexpr double clear_time = 2;
// Nearer 1, the noise of a measured time swamps what it says of the steps between samples.
constexpr double shortest_resolved_time = 1.05;

/// Chains with an autocorrelation time T, thinned to every k-th step, have the time coth(k / T).
double time_in_steps(double kept_time, double thin) {
  return std::max(1.0, thin / std::atanh(1 / std::max(kept_time, shortest_resolved_time)));
}

/// An F test of the chains' totals against their batches, for the worst variable.
bool chains_disagree(const stats::BatchSums& sums, const Ledger& ledger, const Estimands& estimands,
                     const Assessment& found) {
  double worst = 0;
  for (const EstimateIndex q : estimands.of_variables()) {
    const double ratio = sums.variance_between_chains(q.place) / sums.variance(q.place);
    if (std::isfinite(ratio) && found.diagnostic(q) == EstimateDiagnostic::none)
      worst = std::max(worst, ratio);
  }
  return ledger.chains > 1 && worst > least_variance_ratio &&
         stats::variance_ratio_tail(worst, real(ledger.chains - 1), sums.degrees()) <
             false_alarm_rate / real(estimands.reported().size() * found.parts.size());
}

PartDiagnostic mixing_diagnostic(const Mixing& mixing, const Ledger& ledger,
                                 const Estimands& estimands, const Assessment& found) {
  if (mixing.sums.degrees() < least_degrees) return PartDiagnostic::slow;
  return chains_disagree(mixing.sums, ledger, estimands, found) ? PartDiagnostic::disagreement
                                                                : PartDiagnostic::none;
}

Times updated_times(Times before, const Mixing& mixing, const Ledger& ledger) {
  // Unevenly weighted samples may raise the times, where they show clearly, but not lower them.
  const bool even = mixing.sums.degrees() >= least_degrees &&
                    ledger.ess() > even_weights * real(ledger.samples());
  const auto updated = [&](double time, double kept_time) {
    if (!even && kept_time < clear_time) return time;
    return std::max(time_in_steps(kept_time, ledger.thin), even ? 1 : time);
  };
  return {updated(before.watched, mixing.times.watched),
          updated(before.slowest, mixing.times.slowest)};
}

}  // namespace

PartDiagnostic first_diagnostic(const PartState& part, const Ledger& ledger) {
  if (!part.needs.samples) return PartDiagnostic::none;
  if (ledger.samples() == 0) return PartDiagnostic::no_samples;
  if (part.fault) return PartDiagnostic::fault;
  if (ledger.ess() == 0 || ledger.fresh.heavy_tailed) return PartDiagnostic::heavy_weights;
  if (!part.needs.convergence) return PartDiagnostic::none;
  if (!ledger.all_moved) return PartDiagnostic::stuck;
  return too_divergent(ledger.divergences, real(ledger.samples()), ledger.thin)
             ? PartDiagnostic::divergent
             : PartDiagnostic::none;
}

std::int64_t visit_length(const PartState& part, const Ledger& ledger) {
  return ceiling(times_per_batch * part.slowest_time / ledger.thin);
}

std::int64_t first_batch_length(const PartState& part, const Ledger& ledger) {
  if (!part.needs.samples) return 0;
  const double batches = part.disagreed ? most_batches_after_disagreement : most_batches;
  return std::max(visit_length(part, ledger),
                  ceiling(std::max(shortest_batch, real(ledger.samples()) / batches)));
}

std::int64_t next_batch_length(std::int64_t batch, const Mixing& mixing, const Ledger& ledger) {
  // Whole chains are independent, so a batch of that length is always long enough.
  const bool too_short = mixing.times.slowest > longest_time_in_batch * real(batch) &&
                         batch * ledger.chains < ledger.samples() &&
                         mixing.sums.degrees() >= least_degrees;
  return too_short ? ceiling(times_per_batch * mixing.times.slowest) : 0;
}

Mixing mixing_of(Residuals totals, const Estimands& estimands, const Assessment& found) {
  Mixing mixing{std::move(totals)};
  const auto take = [&](EstimateIndex q, double if_independent, bool watched) {
    const double time = mixing.sums.variance(q.place) / if_independent;
    if (!std::isfinite(time) || found.diagnostic(q) != EstimateDiagnostic::none) return;
    if (time > mixing.times.slowest && estimands.includes(q)) mixing.slowest = q;
    mixing.times.slowest = std::max(mixing.times.slowest, time);
    if (watched) mixing.times.watched = std::max(mixing.times.watched, time);
  };
  for (const EstimateIndex q : estimands.of_variables())
    take(q, mixing.independent[q.place], estimands[q].watched);
  if (const auto q = found.log_evidence()) take(*q, mixing.independent_evidence, false);
  return mixing;
}

Assessment with_mixing(Assessment found, std::span<const PartState> parts,
                       std::span<const Ledger> ledgers, std::span<const Mixing> mixings,
                       const Estimands& estimands) {
  const bool frozen = std::ranges::any_of(estimands.of_variables(), [&](EstimateIndex q) {
    return estimands[q].must_vary && found.diagnostic(q) == EstimateDiagnostic::constant;
  });
  for (std::size_t k = 0; k < parts.size(); ++k) {
    PartAssessment& part = found.parts[k];
    std::vector<double> fourth_moments(estimands.reported().size());
    add_to(fourth_moments, mixings[k].fourth_moments);
    part.fourth_moments = ByEstimate(std::move(fourth_moments));
    add_to(found.masses_at_edge, mixings[k].masses_at_edge);
    add_to(found.undefined, mixings[k].undefined);
    add_to(found.undefined_variances, mixings[k].undefined_squares);
    if (!parts[k].needs.samples) continue;
    if (parts[k].needs.convergence)
      part.cast(mixing_diagnostic(mixings[k], ledgers[k], estimands, found));
    if (frozen) part.cast(PartDiagnostic::stuck);
    part.slowest = mixings[k].slowest;
    part.times = updated_times(part.times, mixings[k], ledgers[k]);
  }
  return found;
}

}  // namespace shingle::engine
