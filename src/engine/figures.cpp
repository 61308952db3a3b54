#include "engine/figures.hpp"

#include <algorithm>

#include "engine/diagnosis.hpp"
#include "engine/modes.hpp"
#include "engine/search.hpp"
#include "stats/numeric.hpp"

namespace shingle::engine {
namespace {

std::optional<double> known(const std::vector<double>& values, std::size_t i) {
  return i < values.size() && std::isfinite(values[i]) ? std::optional(values[i]) : std::nullopt;
}

/// The events come last.
std::vector<Estimate> estimates_from(const Assessment& assessment, const Columns& columns) {
  std::vector<Estimate> estimates;
  estimates.reserve(columns.all().size());
  for (std::size_t q = 0; q < columns.all().size(); ++q) {
    Estimate& estimate = estimates.emplace_back(columns.all()[q].name, columns.all()[q].watched);
    estimate.mean = known(assessment.merged.means, q);
    if (!estimate.mean) continue;
    estimate.mcse = known(assessment.errors, q);
    if (const auto variance = known(assessment.merged.variances, q)) {
      estimate.sd = std::sqrt(*variance);
      const double error = estimate.mcse.value_or(0);
      if (error > 0 && *variance > 0) estimate.ess = *variance / square(error);
    }
  }
  const auto at = [&](std::size_t q) { return estimates.begin() + static_cast<std::ptrdiff_t>(q); };
  std::rotate(at(columns.reported()), at(columns.real_valued()), estimates.end());
  return estimates;
}

std::vector<PartMass> masses_from(const Assessment& assessment, const Scene& scene,
                                  std::span<const Ledger> ledgers) {
  if (ledgers.size() == 1) return {{scene.part_name(0), 1.0, 0.0, ledgers[0].samples()}};
  std::vector<PartMass> parts;
  for (std::size_t k = 0; k < ledgers.size(); ++k) {
    parts.push_back({scene.part_name(k), known(assessment.merged.masses, k),
                     known(assessment.errors, scene.columns().all().size() + k),
                     ledgers[k].samples()});
  }
  return parts;
}

Counters counters_of(const Snapshot& now) {
  const Counts& counts = now.counts;
  Counters counters{.observations = static_cast<std::int64_t>(now.state.setup.revealed),
                    .batches = now.state.setup.generation,
                    .resumes = now.state.resumes,
                    .steps = counts.steps,
                    .evaluations = counts.evaluations,
                    .divergences = counts.divergences,
                    .nans = counts.bad.nans,
                    .rejections = counts.bad.rejections};
  if (counts.noise.particles > 0) counters.particles = counts.noise.particles;
  for (const Ledger& ledger : now.ledgers) counters.samples += ledger.samples();
  return counters;
}

}  // namespace

Result figures_of(const Snapshot& now) {
  const RunState& state = now.state;
  const Assessment& found = now.assessment;
  Result result;
  result.model = now.model;
  result.seed = state.setup.seed;
  result.chains = state.setup.chains;
  result.kernel = now.scene.kernel_name();
  result.estimates = estimates_from(found, now.scene.columns());
  if (!found.parts.empty()) result.parts = masses_from(found, now.scene, now.ledgers);
  for (std::size_t k = 0; k < std::min(result.parts.size(), state.modes.size()); ++k) {
    result.parts[k].starts = state.modes[k].starts;
    if (!state.parts[k].dormant) continue;
    result.parts[k].mass = std::exp(log_shares(state.modes)[k]);
    result.parts[k].mcse.reset();
  }
  if (state.setup.bridged && !found.errors.empty() && std::isfinite(found.errors.back())) {
    result.log_evidence = {found.merged.means.back(), found.errors.back()};
  }
  result.overlaps = found.links;
  result.counters = counters_of(now);
  return result;
}

std::vector<std::string> warnings_of(const Snapshot& now) {
  std::vector<std::string> warnings = remark_on(now.counts, now.scene);
  std::ranges::copy(remark_on_search(now.state), std::back_inserter(warnings));
  std::ranges::copy(now.scene.about().warnings, std::back_inserter(warnings));
  if (now.state.setup.chains == 1)
    warnings.emplace_back("one chain cannot be checked against others");
  return warnings;
}

Record record_of(const Snapshot& now, const Standing& standing, const detail::Source& source) {
  const RunState& state = now.state;
  Record record;
  record.result = figures_of(now);
  record.result.status = Status::met;
  if (state.setup.revealed > 0) record.date = source.date(state.setup.revealed - 1);
  record.resumed = state.resumed;
  record.accuracy = standing.accuracy;
  record.ratio = standing.worst;
  for (std::size_t k = 0; k < now.ledgers.size(); ++k) {
    record.ess += now.ledgers[k].ess();
    record.capacity += state.parts[k].capacity;
    for (const Layer& layer : state.parts[k].goal.layers) {
      record.ages[layer.generation] += layer.size * now.ledgers[k].chains;
    }
  }
  return record;
}

}  // namespace shingle::engine
