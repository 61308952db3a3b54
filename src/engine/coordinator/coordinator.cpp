#include "engine/coordinator/coordinator.hpp"

#include <algorithm>
#include <utility>

#include "engine/control/warm_up.hpp"
#include "engine/coordinator/assess.hpp"
#include "engine/coordinator/draws.hpp"
#include "engine/coordinator/failures.hpp"
#include "engine/coordinator/figures.hpp"
#include "engine/coordinator/soundings.hpp"
#include "engine/coordinator/stages.hpp"
#include "engine/coordinator/validate.hpp"
#include "engine/coordinator/wording.hpp"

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
  } while (run.state().setup.fitted() && draw_layers(run));
}

Next one_round(Run& run) {
  reach_goals(run);
  switch (run.state().phase) {
    case Phase::open:
      return open_target(run);
    case Phase::lay:
      return lay_cover(run);
    case Phase::warm_up:
      return run.state().setup.fitted() ? fit_proposal(run) : warm_up(run);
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
  }
  return {ending.status, reasons_for(ending, run_),
          ending.status != Status::unreliable || ending.partial()};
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
  const bool lacks_bridges =
      options().evidence && !run_.state().setup.fitted() && run_.state().setup.pair_every == 0;
  if (lacks_bridges || run_.layout().outdated(run_.target(), run_.state().cover, known_events))
    run_.begin_cover();
  return true;
}

void Coordinator::supersede(const order::Load& load, RunState state) {
  load_model(load);
  run_.supersede(std::move(state));
}

void Coordinator::count_budget_from_now() {
  if (auto& budget = run_.options().max_steps) *budget += run_.counts().steps;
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
  run_.follow(std::move(marks), {});
  if (state().phase != Phase::open) run_.enter(working_phase(state()));
}

void Coordinator::take(const order::Load& load, bool adds_only) {
  run_.weighing().check_new_data();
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

Result Coordinator::interim() const { return figures_of(run_, model_); }

Result Coordinator::summarise(const Verdict& verdict) {
  // A pilot's samples may be confined to a tail, and are no estimate of anything.
  run_.note(as_judged(state().pilot ? Assessment{} : assess(run_, true), verdict));
  Result result = interim();
  result.status = verdict.status;
  result.warnings = verdict.reasons;
  add_draws(result, run_);
  add_rare_events(result, run_);
  return result;
}

Result Coordinator::conclude(const Verdict& verdict) {
  run_.set_grace(std::max(closing_seconds, closing_share * run_.seconds()));
  run_.weigh(false);
  Result result;
  if (!try_to_finish(run_.workers().patience(), [&] { result = summarise(verdict); })) {
    run_.note(as_judged(run_.assessment(), verdict));
    result = interim();
    result.status = verdict.status == Status::met ? Status::stopped : verdict.status;
    result.warnings =
        verdict.status == Status::met ? reasons_for(stop_of(run_), run_) : verdict.reasons;
    result.warnings.emplace_back(
        "there was no time for the closing summary, so these figures are not final and there are "
        "no draws. `shingle update` goes on from here");
  }
  std::ranges::copy(warnings_of(run_), std::back_inserter(result.warnings));
  result.timing = run_.workers().timing(run_.seconds());
  run_.set_grace(usual_grace_seconds);
  return result;
}

}  // namespace shingle::engine
