#include "engine/rules/decide.hpp"

#include <algorithm>
#include <numeric>

#include "engine/rules/capacity.hpp"
#include "engine/rules/checks.hpp"
#include "engine/rules/effort.hpp"
#include "engine/rules/schedule.hpp"
#include "engine/rules/warm_up.hpp"

namespace shingle::engine {
namespace {

// A part whose errors are unknown may take this many times N_MIN, or times its present samples, to
// learn them. That is eight or three doublings.
constexpr std::int64_t trial_over_n_min = 256;
constexpr std::int64_t trial_over_samples = 8;
// The estimate of a bound's need is rough, and fresh samples are worth more than reweighted ones.
// So it is out of reach only at this many times the room.
constexpr double hopeless_need = 2;

/// Takes over what the assessment has found out about each part.
ControlState informed(ControlState state, const Situation& now, const Assessment& assessment) {
  state.sampling = true;
  for (std::size_t k = 0; k < state.parts.size(); ++k) {
    PartState& part = state.parts[k];
    const PartAssessment& found = assessment.parts[k];
    const Ledger& ledger = now.ledgers[k];
    part.watched_time = found.times.watched;
    part.slowest_time = found.times.slowest;
    // The reference may have been fitted to an earlier target.
    if (found.diagnostic == PartDiagnostic::poor_reference &&
        part.warmed_observations != now.observations)
      part = needing_warm_up(std::move(part));
    part.disagreed = part.disagreed || found.diagnostic == PartDiagnostic::disagreement;
    if (found.diagnostic == PartDiagnostic::none) {
      part.trial_steps.reset();
    } else if (!part.trial_steps && ledger.fresh.samples > 0) {
      const std::int64_t samples =
          std::max(trial_over_n_min * now.control.n_min, trial_over_samples * ledger.samples());
      part.trial_steps = ceiling(real(samples) * ledger.thin);
    }
  }
  return state;
}

/// What each part needs before its errors can be known at all.
std::vector<double> least_sizes(const ControlState& state, const Situation& now,
                                const Assessment& assessment) {
  std::vector<double> wanted(now.ledgers.size());
  for (std::size_t k = 0; k < wanted.size(); ++k) {
    const Ledger& ledger = now.ledgers[k];
    const Needs& needs = state.parts[k].needs;
    const PartDiagnostic diagnostic = assessment.parts[k].diagnostic;
    if (!needs.samples) continue;
    if (ledger.samples() < least_samples(size_rules(now, needs, k), ledger)) wanted[k] = 1;
    if (diagnostic != PartDiagnostic::none && diagnostic != PartDiagnostic::fault)
      wanted[k] = 2 * ledger.ess() + 1;
  }
  return wanted;
}

std::optional<ControlState> without_dense_layers(ControlState state, const Situation& now) {
  bool deleted = false;
  for (PartState& part : state.parts) {
    auto thinner =
        without_dense_layers(part, thinning({part.watched_time, part.slowest_time}, now));
    if (!thinner) continue;
    part = std::move(*thinner);
    deleted = true;
  }
  return deleted ? std::optional(std::move(state)) : std::nullopt;
}

std::optional<ControlState> answer_divergences(ControlState state, const Situation& now,
                                               const Assessment& assessment) {
  if (std::ranges::count(assessment.parts, PartDiagnostic::divergent,
                         &PartAssessment::diagnostic) == 0)
    return {};
  for (std::size_t k = 0; k < state.parts.size(); ++k) {
    if (assessment.parts[k].diagnostic == PartDiagnostic::divergent)
      state.parts[k] = after_divergences(std::move(state.parts[k]), now.ledgers[k], now);
  }
  return state;
}

/// The errors are unknown: sample on, unless that has had its chance.
Decision answer_diagnostics(const ControlState& state, const Situation& now,
                            const Assessment& assessment) {
  const ControlState known = informed(state, now, assessment);
  const bool hopeless = std::ranges::any_of(
      known.parts, [](const PartState& part) { return part.trial_steps == 0 || part.fault; });
  const auto parts_with = [&](PartDiagnostic diagnostic) {
    return std::ranges::count(assessment.parts, diagnostic, &PartAssessment::diagnostic);
  };
  if (!hopeless || parts_with(PartDiagnostic::no_samples) > 0) {
    if (auto next = without_dense_layers(known, now)) return {std::move(*next)};
    if (auto next = schedule(known, now, least_sizes(state, now, assessment)))
      return {std::move(*next)};
  }
  // A lack of samples alone is no reason for distrust.
  const bool unreliable =
      parts_with(PartDiagnostic::none) + parts_with(PartDiagnostic::no_samples) <
      std::ssize(assessment.parts);
  Ending ending{unreliable ? Status::unreliable : Status::stopped, {cause::PartDiagnostics{}}};
  if (now.steps_left && !hopeless) ending.causes.emplace_back(cause::OutOfSteps{});
  return {state, std::move(ending)};
}

std::optional<cause::OutOfReach> out_of_reach(const Situation& now, const Assessment& assessment,
                                              const ErrorRatios& errors) {
  if (errors.worst <= 1) return {};
  const auto sizes = share_effort(assessment, errors.ratios, 1, effort_so_far(assessment, now));
  // N_MAX counts for each part, and memory for all.
  const double need = now.control.n_max ? std::ranges::max(sizes)
                                        : std::accumulate(sizes.begin(), sizes.end(), 0.0);
  const double room = real(now.control.n_max.value_or(samples_in_memory(now)));
  if (need < hopeless_need * room) return {};
  return cause::OutOfReach{errors.worst_estimate, need, room};
}

Decision within_bounds(ControlState state, const ErrorRatios& errors) {
  state.sampling = false;
  if (errors.diagnosed)
    return {std::move(state), Ending{Status::unreliable, {cause::EstimateDiagnostics{}}}};
  return {std::move(state), Ending{Status::met}};
}

/// The errors are known, and too large.
Decision improve_accuracy(const ControlState& state, const Situation& now,
                          const Assessment& assessment, const ErrorRatios& errors) {
  const auto stop = [&](Cause cause) { return Decision{state, Ending{Status::stopped, {cause}}}; };
  if (const auto cause = out_of_reach(now, assessment, errors)) return stop(*cause);
  const ControlState known = informed(state, now, assessment);
  const auto wanted = next_sizes(known.parts, assessment, errors.ratios, now);
  if (auto part = without_old_layers(known.parts, now, wanted))
    return {{{std::move(*part)}, known.sampling, known.resumed}};
  if (auto next = schedule(known, now, wanted)) return {std::move(*next)};
  if (errors.worst <= 1)
    return within_bounds(state, errors);  // though short of the point of pausing
  Situation unlimited = now;
  unlimited.steps_left.reset();
  return schedule(known, unlimited, wanted) ? stop(cause::OutOfSteps{})
                                            : stop(cause::DatabaseFull{});
}

/// The errors are small enough. The bound is met, once the database's quality is in order too.
Decision keep_up_quality(ControlState state, const Situation& now, const ErrorRatios& errors) {
  const Control& control = now.control;
  state.sampling = false;
  bool deleted = false;
  std::vector<double> wanted(state.parts.size());
  for (std::size_t k = 0; k < wanted.size(); ++k) {
    PartState& part = state.parts[k];
    const Ledger& ledger = now.ledgers[k];
    if (ledger.old.samples == 0) part.fresh_size = ledger.ess();
    const std::size_t layers = part.goal.layers.size();
    const SizeRules rules = size_rules(now, part.needs, k);
    part = shrink(std::move(part), ledger, rules);
    deleted = deleted || part.goal.layers.size() < layers;
    if (ledger.old.samples > 0 && ledger.ess() < control.gamma1 * real(part.capacity))
      wanted[k] = std::midpoint(control.gamma1, control.gamma2) * real(part.capacity);
  }
  if (deleted) return {std::move(state)};
  if (auto next = schedule(state, now, wanted)) return {std::move(*next)};
  return within_bounds(std::move(state), errors);
}

Decision by_errors(const ControlState& state, const Situation& now, const Assessment& assessment,
                   const ErrorRatios& errors) {
  if (auto next = answer_divergences(state, now, assessment)) return {std::move(*next)};
  if (!assessment.certain()) return answer_diagnostics(state, now, assessment);
  if (auto next = schedule(state, now, least_sizes(state, now, assessment)))
    return {std::move(*next)};
  // Sampling starts at the bound and pauses some way under it, so that it does not flicker.
  if (errors.worst > (state.sampling ? now.control.pause_share : 1))
    return improve_accuracy(state, now, assessment, errors);
  return keep_up_quality(state, now, errors);
}

}  // namespace

bool enough_for_checks(const ControlState& state, const Situation& now,
                       const Assessment& assessment, const ErrorRatios& by_default) {
  return by_default.worst <= 1 && std::ranges::max(least_sizes(state, now, assessment)) == 0 &&
         !beyond_reach(assessment);
}

Decision decide(const ControlState& state, const Situation& now, const Assessment& assessment,
                const ErrorRatios& errors) {
  Decision decision = by_errors(state, now, assessment, errors);
  // Judged last, since in few samples one visit to an edge could pass for mass.
  const auto parameter = beyond_reach(assessment);
  const bool faulty = std::ranges::any_of(state.parts, [](const PartState& part) {
    return part.fault && part.fault->kind == WarmUpDiagnostic::Kind::rounding;
  });
  if (!parameter || faulty || !decision.ending || decision.ending->status == Status::stopped)
    return decision;
  return {state, Ending{Status::unreliable, {cause::BeyondReach{*parameter}}}};
}

}  // namespace shingle::engine
