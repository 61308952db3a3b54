#include "engine/coordinator/figures.hpp"

#include <algorithm>
#include <array>

#include "engine/rules/predictive.hpp"

namespace shingle::engine {
namespace {

constexpr std::array way_names = {"reweight", "transit", "move", "temper", "afresh"};

std::optional<double> if_known(double value) {
  return std::isfinite(value) ? std::optional(value) : std::nullopt;
}

Estimate estimate_of(EstimateIndex q, const Assessment& found, const Estimands& estimands) {
  Estimate estimate{estimands[q].name, found.watches(q, estimands)};
  if (found.has_estimates() && found.diagnostic(q) != EstimateDiagnostic::not_finite)
    estimate.mean = if_known(found.unit(q) * found.mean(q));
  if (!estimate.mean) return estimate;
  estimate.mcse = if_known(found.unit(q) * found.errors[q]);
  estimate.sd = if_known(found.unit(q) * std::sqrt(found.variance(q)));
  if (estimate.mcse > 0 && estimate.sd > 0 && found.diagnostic(q) == EstimateDiagnostic::none)
    estimate.ess = found.variance(q) / square(found.errors[q]);
  return estimate;
}

PartMass mass_of(std::size_t k, const Run& run) {
  const Assessment& found = run.assessment();
  PartMass entry{.name = run.layout().part_name(run.target(), k),
                 .samples = run.ledgers()[k].samples()};
  if (found.parts.size() == 1) {
    entry.mass = 1;
    entry.mcse = 0;
  } else if (found.has_estimates()) {
    entry.mass = if_known(found.merged.masses[k]);
    if (const auto q = found.mass_of(k)) entry.mcse = if_known(found.errors[*q]);
  }
  return run.layout().annotated(std::move(entry), run.state(), k);
}

Counters counters_of(const Run& run) {
  const Counts& counts = run.counts();
  Counters counters{
      .observations = static_cast<std::int64_t>(run.state().setup.revealed),
      .batches = run.state().setup.generation,
      .resumes = run.state().resumes,
      .steps = counts.steps,
      .evaluations = counts.evaluations,
      .divergences = counts.divergences,
      .nans = counts.bad.nans,
      .rejections = counts.bad.rejections + counts.bad.failures,
      .failures = counts.bad.failures,
      .calls = run.target().about().cheap_density ? counts.derivations : counts.calls()};
  if (counts.noise.particles > 0) counters.particles = counts.noise.particles;
  for (const Ledger& ledger : run.ledgers()) counters.samples += ledger.samples();
  return counters;
}

}  // namespace

Result figures_of(const Run& run, const std::string& model) {
  const Uncharged for_names;
  const Assessment& found = run.assessment();
  const Estimands& estimands = run.target().estimands();
  Result result;
  result.model = model;
  result.seed = run.state().setup.seed;
  result.chains = run.state().setup.chains;
  result.kernel = run.target().kernel_name();
  const auto& choice = run.state().choice;
  result.cover = choice ? choice->reason : run.layout().account(run.target(), run.state());
  result.estimates.reserve(estimands.size());
  for (const auto& group :
       {estimands.of_variables(), estimands.of_alternatives(), estimands.of_events()}) {
    for (const EstimateIndex q : group)
      result.estimates.push_back(estimate_of(q, found, estimands));
  }
  const std::size_t given = run.target().grid().given_parts();
  for (std::size_t k = 0; k < std::min(given, found.parts.size()); ++k)
    result.parts.push_back(mass_of(k, run));
  if (const auto q = found.log_evidence(); q && std::isfinite(found.errors[*q]))
    result.log_evidence = {found.mean(*q), found.errors[*q]};
  std::ranges::copy_if(found.links, std::back_inserter(result.overlaps),
                       [&](const Overlap& link) { return std::max(link.from, link.to) < given; });
  result.prior_normalised = run.target().about().prior_normalised;
  result.counters = counters_of(run);
  const CarryState& carried = run.state().carry;
  if (carried.way) {
    result.carry = {way_names.at(static_cast<std::size_t>(*carried.way)), carried.calls,
                    result.counters.evaluations - carried.calls_before};
  }
  result.log_predictive = carried.predictive;
  if (carried.predictive)
    result.log_predictive_sum = {carried.sum.mean, error_of(carried.sum), carried.sum.batches};
  return result;
}

Record record_of(const Run& run, const std::string& model, const ErrorRatios& errors) {
  const RunState& state = run.state();
  Record record;
  record.result = figures_of(run, model);
  if (state.setup.revealed > 0) record.date = run.workers().source().date(state.setup.revealed - 1);
  record.resumed = state.control.resumed;
  record.accuracy = errors.accuracy;
  record.ratio = errors.worst;
  for (std::size_t k = 0; const PartState& part : run.parts()) {
    const Ledger& ledger = run.ledgers()[k++];
    record.ess += ledger.ess();
    record.capacity += part.capacity;
    for (const Layer& layer : part.goal.layers)
      record.ages[layer.generation] += layer.size * ledger.chains;
  }
  return record;
}

}  // namespace shingle::engine
