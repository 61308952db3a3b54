#include "engine/coordinator/coordinator.hpp"

#include <algorithm>
#include <utility>

#include "engine/coordinator/assess.hpp"
#include "engine/coordinator/draws.hpp"
#include "engine/coordinator/figures.hpp"
#include "engine/coordinator/model_probes.hpp"
#include "engine/coordinator/provisional.hpp"
#include "engine/coordinator/stages.hpp"
#include "engine/coordinator/validate.hpp"
#include "engine/coordinator/wording.hpp"
#include "engine/rules/warm_up.hpp"

namespace shingle::engine {
namespace {

// After a stop the closing summary may take so long, or this share of the run's time if that is
// more.
constexpr double closing_seconds = 1;
constexpr double closing_share = 0.1;

/// Another rank's clock may be a moment ahead.
Ending stop_of(const Run& run) {
  return run.interruption().value_or(Ending{Status::stopped, {cause::OutOfTime{}}});
}

Assessment as_judged(Assessment found, const Verdict& verdict) {
  if (!verdict.errors_hold) found.errors = {found.errors.size(), unknown};
  return found;
}

void reach_goals(Run& run) {
  do {
    run.reach_goals();
  } while (run.sampler().draw(run));
}

Next one_round(Run& run) {
  reach_goals(run);
  switch (run.state().phase) {
    case Phase::open:
      return open_target(run);
    case Phase::lay:
      return lay_cover(run);
    case Phase::warm_up:
      return run.sampler().adapt(run);
    case Phase::sample:
      return sample(run);
    case Phase::met:
      break;
  }
  return Ending{Status::met};
}

}  // namespace

Ending Coordinator::meet_bound() {
  // The reopening of a run may have shown it.
  if (auto ending = undeclared_noise(run_)) return std::move(*ending);
  for (;;) {
    Next next = one_round(run_);
    if (auto* ending = std::get_if<Ending>(&next)) {
      if (ending->partial() && data_left()) record(ending->status);
      return std::move(*ending);
    }
    run_.enter(std::get<Phase>(next));
    if (state().phase != Phase::met) continue;
    record(Status::met);
    return {Status::met};
  }
}

bool Coordinator::data_left() const {
  return state().setup.revealed < run_.workers().source().observations();
}

// A replay goes on past an estimate with no error, since more data often give it one.
Ending Coordinator::go_through_targets() {
  for (;;) {
    if (inputs_pending_) {
      // The bound on an outdated target is of no use. But an interrupted round is finished first,
      // so that no block spans two targets.
      reach_goals(run_);
    } else if (Ending ending = meet_bound();
               (ending.status != Status::met && !ending.partial()) || !data_left()) {
      return ending;
    }
    carry_samples(run_, adds_only_);
    with_quantiles_.clear();
    inputs_pending_ = false;
    adds_only_ = true;
  }
}

Verdict Coordinator::run() {
  Ending ending;
  try {
    ending = go_through_targets();
  } catch (const Interrupted& stop) {
    ending = stop.ending;
  } catch (const Abandoned&) {
    ending = stop_of(run_);
  } catch (const OutOfCalls&) {
    run_.commit_calls();
    ending = {Status::stopped, {cause::OutOfCalls{}}};
  }
  const Uncharged for_wording;
  return {ending.status, reasons_for(ending, run_),
          ending.status != Status::unreliable || ending.partial(),
          ending.status == Status::stopped && !ending.checked && state().phase != Phase::met};
}

void Coordinator::load_model(const order::Load& load) {
  model_ = load.model;
  run_.workers().command(load);
}

void Coordinator::pass_on_remarks() const {
  for (const std::string& line : run_.workers().source().remarks()) run_.observer().remark(line);
}

void Coordinator::start(const order::Load& load) {
  load_model(load);
  pass_on_remarks();
  run_.start();
}

bool Coordinator::restore(const order::Load& load, RunState state,
                          const std::function<bool()>& check, const ChainFetcher& chain) {
  const std::size_t known_events = state.setup.events.size();
  load_model(load);
  if (!run_.restore(std::move(state), check, chain)) return false;
  const bool lacks_bridges = options().evidence && !run_.weighs_whole();
  if (lacks_bridges || run_.layout().outdated(run_.target(), run_.state().cover, known_events))
    run_.begin_cover();
  return true;
}

void Coordinator::supersede(const order::Load& load, RunState state) {
  load_model(load);
  run_.supersede(std::move(state));
}

bool Coordinator::forget_quantities() {
  run_.forget_quantities();
  const Design design = run_.design();
  if (design.stands_in || !design.sought.empty()) run_.begin_cover();
  return !design.sought.empty();
}

void Coordinator::set_beta1(double beta1) {
  const auto bound = run_.bounds().absolute;
  if (!bound) throw InputError("--beta1 needs an absolute bound: add --accuracy");
  run_.options().control.pause_share = beta1 / *bound;
  validate(options());
}

void Coordinator::reopen() {
  std::vector<PartState> parts = run_.parts();
  for (PartState& part : parts) {
    part = retried(std::move(part), false);
    part.fresh_size.reset();
  }
  run_.follow(std::move(parts));
  Landmarks marks = state().landmarks;
  marks.checked = false;
  run_.follow(std::move(marks));
  if (state().phase != Phase::open) run_.enter(working_phase(state()));
}

void Coordinator::take(const order::Load& load, bool adds_only) {
  run_.normaliser().check_new_data();
  load_model(load);
  pass_on_remarks();
  inputs_pending_ = true;
  adds_only_ = adds_only;
}

SavedChain Coordinator::save(std::size_t chain) {
  Reply reply = run_.workers().command(order::Save{chain});
  return std::get<SavedChain>(std::move(reply.reports.at(0).content));
}

void Coordinator::record(Status status) {
  const ErrorRatios errors =
      compare_with_bounds(run_.assessment(), run_.target().estimands(), run_.bounds());
  Record record = record_of(run_, model_, errors);
  record.result.status = status;
  run_.observer().record(record);
}

Result Coordinator::latest(bool provisional, bool may_order) const {
  Result result = figures_of(run_, model_);
  result.best = best_of(run_);
  if (provisional && needs_sketch(run_)) add_sketch(result, run_, may_order);
  if (provisional) mark_provisional(result);
  return result;
}

Result Coordinator::interim(bool may_order) {
  const bool provisional = state().phase != Phase::met;
  try {
    Result result = latest(provisional, may_order);
    if (needs_sketch(run_)) return result;
    if (may_order) {
      add_draws(result, run_);
      result.draws = {};
      with_quantiles_ = result.estimates;
    }
    for (std::size_t q = 0;
         with_quantiles_.size() == result.estimates.size() && q < with_quantiles_.size(); ++q) {
      for (const auto quantile : {&Estimate::q025, &Estimate::q50, &Estimate::q975})
        result.estimates[q].*quantile = with_quantiles_[q].*quantile;
      result.estimates[q].quantiles = with_quantiles_[q].quantiles;
    }
    return result;
  } catch (const Abandoned&) {
    return latest(provisional, false);
  }
}

Result Coordinator::summarise(const Verdict& verdict) {
  // A pilot's samples may be confined to a tail, and are no estimate of anything.
  run_.note(as_judged(state().pilot ? Assessment{} : assess(run_, true), verdict));
  Result result = latest(verdict.provisional, true);
  result.status = verdict.status;
  result.warnings = verdict.reasons;
  if (!verdict.provisional || !needs_sketch(run_)) add_draws(result, run_);
  if (verdict.errors_hold && !verdict.provisional && run_.assessment().has_estimates() &&
      run_.assessment().certain())
    add_quantile_errors(result, run_);
  run_.sampler().describe(result, run_);
  if (verdict.provisional) mark_provisional(result);
  return result;
}

Result Coordinator::conclude(const Verdict& verdict) {
  run_.set_grace(std::max(closing_seconds, closing_share * run_.seconds()));
  run_.weigh(false);
  const Uncharged for_summary;
  Result result;
  if (!try_to_finish(run_.workers().cancellation(), [&] { result = summarise(verdict); })) {
    run_.note(as_judged(run_.assessment(), verdict));
    result = latest(verdict.provisional, false);
    result.status = verdict.status == Status::met ? Status::stopped : verdict.status;
    result.warnings =
        verdict.status == Status::met ? reasons_for(stop_of(run_), run_) : verdict.reasons;
    result.warnings.emplace_back(
        "there was no time for the closing summary, so these figures are not final and there are "
        "no draws. `shingle update` goes on from here");
  }
  std::ranges::copy(warnings_of(run_), std::back_inserter(result.warnings));
  result.timing = run_.workers().timing(run_.seconds());
  result.timing["uncounted_calls"] = real(run_.uncounted_calls());
  run_.set_grace(usual_grace_seconds);
  return result;
}

}  // namespace shingle::engine
