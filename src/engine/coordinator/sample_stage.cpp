#include <fmt/format.h>

#include "engine/control/capacity.hpp"
#include "engine/control/dealing.hpp"
#include "engine/control/decide.hpp"
#include "engine/control/fitting.hpp"
#include "engine/coordinator/assess.hpp"
#include "engine/coordinator/evidence.hpp"
#include "engine/coordinator/landmarks.hpp"
#include "engine/coordinator/soundings.hpp"
#include "engine/coordinator/stages.hpp"
#include "engine/coordinator/tails.hpp"

namespace shingle::engine {
namespace {

/// Says whether any samples were deleted.
bool prune_parts(Run& run) {
  std::vector<PartState> parts = run.parts();
  bool pruned = false;
  for (std::size_t k = 0; k < parts.size(); ++k) {
    auto part = prune(parts[k], run.ledgers()[k], run.state().setup.generation);
    if (!part) continue;
    parts[k] = std::move(*part);
    pruned = true;
  }
  if (pruned) run.follow(std::move(parts));
  return pruned;
}

/// For so many chains in each part: samples from all over it, or the middle of its cell.
Points spread_starts(const Run& run, std::span<const std::size_t> counts) {
  order::Collect order{scales_of(run.ledgers()), {}, true};
  for (std::size_t k = 0; k < counts.size(); ++k)
    order.strides.push_back(1 +
                            run.ledgers()[k].samples() / static_cast<std::int64_t>(2 * counts[k]));
  const std::size_t dimension = run.target().dimension();
  const auto& cells = run.state().setup.partition.cells;
  Points starts;
  for (std::size_t k = 0; const auto& chains : run.workers().ask<Samples>(order)) {
    std::vector<double> states;
    for (const Samples& chain : chains)
      states.insert(states.end(), chain.states.begin(), chain.states.end());
    if (states.empty()) {
      states.resize(dimension);
      if (k < cells.size()) run.target().transform().to_box(cells[k].centre, states);
    }
    for (std::size_t c = 0; c < counts[k]; ++c) {
      const View start = View(states)
                             .subspan(c * (states.size() / dimension) / counts[k] * dimension)
                             .first(dimension);
      starts.emplace_back(start.begin(), start.end());
    }
    ++k;
  }
  return starts;
}

/// Warns early, on the first target, if the bound needs over twice the steps that are left.
void look_ahead(Run& run, const Situation& now, double ratio) {
  run.note_ratio(ratio);
  const double shortfall = real(run.counts().sampling_steps) * (square(ratio) - 1);
  if (now.generation == 0 && now.steps_left && shortfall > 2 * real(*now.steps_left)) {
    run.warn_of_budget(
        fmt::format("the bound looks out of reach: it needs about {:.2g} more steps", shortfall));
  }
}

std::optional<cause::Failures> check_beside_samples(Run& run) {
  if (run.state().landmarks.checked) return {};
  Counts spent;
  const auto failures = sound_failures(run, spent);
  Landmarks marks = with_edges(run, spent);
  marks.checked = !failures;
  run.follow(std::move(marks), spent);
  return failures;
}

Next control(Run& run, const ErrorRatios& errors) {
  const Situation now = run.situation();
  const Assessment& found = run.assessment();
  // A deal counts on a rank for each chain, and added parts bring chains of their own.
  const bool mended = !run.state().setup.partition.added.empty();
  if (const auto counts = mended ? std::nullopt : new_deal(run.parts(), now, found, errors)) {
    run.deal(*counts, spread_starts(run, *counts));
    return Phase::sample;
  }
  look_ahead(run, now, errors.worst);
  Decision decision = decide(run.state().control, now, found, errors);
  const bool within_bounds =
      decision.ending && (decision.ending->status == Status::met || decision.ending->partial());
  // These can be interrupted, and the decision must then be made from the same state again.
  if (within_bounds) {
    if (fit_tails(run)) return Phase::sample;
    sound_noise_in_samples(run);
    if (auto ending = undeclared_noise(run)) return std::move(*ending);
    settle_predictive(run);
    // The record of a met target has the masses' errors.
    if (run.parts().size() > 1 && !found.mass_of(0)) run.note(assess(run, true));
    if (const auto failures = check_beside_samples(run))
      return Ending{Status::unreliable, {*failures}};
  }
  run.follow(std::move(decision.state));
  if (!decision.ending) return working_phase(run.state());
  if (!within_bounds) return std::move(*decision.ending);
  if (auto objection = run.layout().objection(run.state()))
    return Ending{Status::unreliable, {std::move(*objection)}};
  run.follow(CoverPlan{run.layout().after_met(run.survey(), found)});
  if (decision.ending->partial()) return std::move(*decision.ending);
  return Phase::met;
}

}  // namespace

Next sample(Run& run) {
  if (prune_parts(run)) return Phase::sample;
  if (auto part = after_poor_fit(run.parts()[0], run.ledgers()[0], run.state().fit)) {
    run.follow(std::vector{std::move(*part)});
    return Phase::sample;
  }
  run.note(assess(run, false));
  if (pursue_rare_events(run)) return working_phase(run.state());
  if (follow_tails(run)) return Phase::sample;
  const ErrorRatios errors =
      compare_with_bounds(run.assessment(), run.target().estimands(), run.bounds());
  auto plan = run.layout().mend(run.survey(), run.assessment(), errors);
  if (!plan) return control(run, errors);
  run.follow(std::move(*plan));
  return working_phase(run.state());
}

}  // namespace shingle::engine
