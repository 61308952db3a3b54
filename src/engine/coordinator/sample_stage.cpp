#include <fmt/format.h>

#include "engine/coordinator/assess.hpp"
#include "engine/coordinator/landmarks.hpp"
#include "engine/coordinator/model_probes.hpp"
#include "engine/coordinator/predictive.hpp"
#include "engine/coordinator/stages.hpp"
#include "engine/coordinator/tails.hpp"
#include "engine/rules/capacity.hpp"
#include "engine/rules/dealing.hpp"
#include "engine/rules/decide.hpp"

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
  const auto failures = probe_failures(run);
  Landmarks marks = with_edges(run);
  marks.checked = !failures;
  run.follow(std::move(marks));
  return failures;
}

/// Once the errors are known, a round is cut to what the calls that are left will buy, so that the
/// run can still be met if it is within its bound.
std::optional<std::int64_t> steps_in_calls(const Run& run) {
  if (!run.options().max_calls || !run.assessment().certain() || run.design().stands_in) return {};
  const std::int64_t calls_for_checks = 64 + run.design().calls_owed;
  const double cost = std::ranges::max(run.ledgers(), {}, &Ledger::step_cost).step_cost;
  const auto steps =
      static_cast<std::int64_t>(real(run.calls_left().least() - calls_for_checks) / cost);
  if (steps >= run.situation().budget()) return {};
  return std::max<std::int64_t>(0, steps);
}

/// Whether a run that a rule has stopped is still to give its errors.
bool worth_checking(const Run& run, const Situation& now) {
  Bounds usual{run.target().about().default_accuracy};
  if (run.bounds().relative) usual.relative = loosest_relative_bound;
  return enough_for_checks(run.state().control, now, run.assessment(),
                           compare_with_bounds(run.assessment(), run.target().estimands(), usual));
}

void forget_checks(Run& run) {
  if (!run.state().landmarks.checked) return;
  Landmarks marks = run.state().landmarks;
  marks.checked = false;
  run.follow(std::move(marks));
}

Next control(Run& run, const ErrorRatios& errors) {
  Situation now = run.situation();
  const std::optional<std::int64_t> affordable = steps_in_calls(run);
  if (affordable) now.steps_left = affordable;
  const Assessment& found = run.assessment();
  // A deal counts on a rank for each chain, and added parts bring chains of their own.
  const bool refined = !run.state().setup.partition.added.empty();
  if (const auto counts = refined ? std::nullopt : new_deal(run.parts(), now, found, errors)) {
    run.deal(*counts, spread_starts(run, *counts));
    return Phase::sample;
  }
  look_ahead(run, now, errors.worst);
  Decision decision = decide(run.state().control, now, found, errors);
  const bool within_bounds =
      decision.ending && (decision.ending->status == Status::met || decision.ending->partial());
  const bool stopped = decision.ending && decision.ending->status == Status::stopped;
  if (stopped && affordable &&
      std::holds_alternative<cause::OutOfSteps>(decision.ending->causes.back()))
    throw OutOfCalls{};
  const bool checks = within_bounds || (stopped && worth_checking(run, now));
  // These can be interrupted, and the decision must then be made from the same state again.
  if (checks) {
    if (fit_tails(run)) return Phase::sample;
    probe_noise_in_samples(run);
    if (auto ending = undeclared_noise(run)) return std::move(*ending);
    if (auto next = run.sampler().audit(run)) return std::move(*next);
    settle_predictive(run);
    // The record of a met target has the masses' errors.
    if (run.parts().size() > 1 && !found.mass_of(0)) run.note(assess(run, true));
    if (const auto failures = check_beside_samples(run))
      return Ending{Status::unreliable, {*failures}};
  }
  run.follow(std::move(decision.state));
  if (!decision.ending) {
    forget_checks(run);
    return working_phase(run.state());
  }
  auto objection = run.layout().objection(run.state());
  decision.ending->checked = checks && !objection;
  if (!within_bounds) return std::move(*decision.ending);
  if (objection) return Ending{Status::unreliable, {std::move(*objection)}};
  run.follow(CoverPlan{run.layout().after_met(run.survey(), found)});
  if (decision.ending->partial()) return std::move(*decision.ending);
  return Phase::met;
}

}  // namespace

Next sample(Run& run) {
  if (prune_parts(run)) return Phase::sample;
  run.note(assess(run, false));
  if (run.sampler().refine(run)) return working_phase(run.state());
  if (follow_tails(run)) return Phase::sample;
  const ErrorRatios errors =
      compare_with_bounds(run.assessment(), run.target().estimands(), run.bounds());
  auto plan = run.layout().refine(run.survey(), run.assessment(), errors);
  if (!plan) return control(run, errors);
  run.follow(std::move(*plan));
  return working_phase(run.state());
}

}  // namespace shingle::engine
