#include "engine/coordinator.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <random>
#include <utility>

#include "engine/dealing.hpp"
#include "engine/diagnosis.hpp"
#include "engine/draws.hpp"
#include "engine/modes.hpp"
#include "engine/replay.hpp"
#include "engine/search.hpp"
#include "engine/survey.hpp"
#include "engine/validate.hpp"
#include "engine/warm_up.hpp"
#include "stats/numeric.hpp"

namespace shingle::engine {
namespace {

// Under an absolute bound alone, any far tail would count as known.
constexpr double default_tail_accuracy = 0.05;
// Earlier targets' steps count until there are so many, so that they cannot dilute a later
// target's.
constexpr std::int64_t steps_to_judge_divergence = 10'000;

bool is_warming(const PartState& part) { return part.warmth == Warmth::warming; }

/// Gives a part that was given up another try.
void forgive(PartState& part, bool divergent = false) {
  if (divergent || !part.fault.empty()) {
    part.goal.layers.clear();
    part.warmth = Warmth::cold;
  }
  part.fault.clear();
  part.patience = -1;
}

}  // namespace

Coordinator::Coordinator(Crew& crew, Options options, Observer& observer)
    : crew_(crew), options_(std::move(options)), observer_(observer), ratio_(unknown) {
  validate(options_);
  if (options_.cover.kind == Cover::Kind::tail && !options_.relative_accuracy) {
    options_.relative_accuracy = default_tail_accuracy;
  }
}

void Coordinator::load_model(const order::Load& load) {
  model_ = load.model;
  crew_.command(load);
}

void Coordinator::start(const order::Load& load) {
  load_model(load);
  for (const std::string& line : crew_.source().remarks()) observer_.remark(line);
  Setup& setup = state_.setup;
  setup.seed = options_.seed ? *options_.seed : std::random_device()();
  setup.kernel = options_.kernel;
  setup.particles = options_.particles.value_or(0);
  setup.events = options_.events;
  if (options_.init) setup.init = {*options_.init};
  setup.revealed = first_revealed(crew_.source(), options_.replay);
  begin_cover(crew_, state_, options_);
  options_.seed = setup.seed;
  options_.kernel = setup.kernel;
  options_.chains = state_.chains_wanted;
}

void Coordinator::restore(const order::Load& load, RunState state,
                          const std::function<void()>& check, const ChainFetcher& chain) {
  state_ = std::move(state);
  const std::size_t known_events = std::exchange(state_.setup.events, options_.events).size();
  load_model(load);
  if (state_.setup.revealed > crew_.source().observations()) {
    throw InputError(fmt::format(
        "the model now finds {} observations in the stored data, but the run took in {}. Start a "
        "new run",
        crew_.source().observations(), state_.setup.revealed));
  }
  crew_.command(order::Begin{.setup = state_.setup, .stored = true});
  check();
  for (std::size_t id = 0; id < state_.setup.chains; ++id) {
    SavedChain saved = chain(id);
    counts_ += saved.state.counts;
    crew_.command(order::Restore{std::move(saved)});
  }
  counts_ += state_.retired;
  extend_tail(crew_, state_, options_, known_events);
}

void Coordinator::set_beta1(double beta1) {
  const auto bound = accuracy();
  if (!bound) throw InputError("--beta1 needs an absolute bound: add --accuracy");
  options_.control.pause_share = beta1 / *bound;
  validate(options_);
}

void Coordinator::reopen() {
  if (state_.settled && state_.resumed && state_.setup.generation > 0) --state_.resumes;
  state_.settled = false;
  const bool divergent = too_divergent(counts_, state_.excused);
  if (divergent) state_.excused = counts_;
  for (PartState& part : state_.parts) forgive(part, divergent);
}

void Coordinator::take(const order::Load& load) {
  if (!options_.cover.masses.empty())
    throw InputError(
        "new data would change the masses that --masses gave. Start a new run on all the data");
  load_model(load);
  for (const std::string& line : crew_.source().remarks()) observer_.remark(line);
  inputs_pending_ = true;
}

Decision Coordinator::run() {
  for (;;) {
    // With newer data at hand, the bound on an outdated target is of no use.
    if (!inputs_pending_) {
      Decision decision = settle();
      const bool last = state_.setup.revealed >= crew_.source().observations();
      if (decision.status != Status::met || last) return decision;
    }
    if (auto stop = change_target()) return std::move(*stop);
  }
}

std::optional<Decision> Coordinator::interruption() const {
  if (crew_.signalled()) return Decision{Status::stopped, {"stopped by a signal"}};
  if (overspent_) return out_of_steps(options_);
  if (watch_.seconds() < options_.max_seconds.value_or(infinity)) return {};
  return Decision{Status::stopped, {"the time (--max-time) ran out"}};
}

Progress Coordinator::progress(const char* activity, std::int64_t steps) const {
  return {activity,
          state_.setup.generation,
          state_.setup.revealed,
          crew_.source().observations(),
          steps,
          ratio_};
}

std::optional<Reply> Coordinator::work_through(const Order& order, const char* activity) {
  for (;;) {
    Reply reply = crew_.command(order);
    const std::int64_t steps = state_.retired.steps + reply.steps;
    observer_.progress(progress(activity, steps));
    // Rounds are planned within the budget, but an interrupted one may have had a larger budget.
    overspent_ = !reply.finished && steps > options_.max_steps.value_or(steps);
    if (interruption()) return {};
    observer_.pause();
    if (reply.finished) return reply;
  }
}

SavedChain Coordinator::save(std::size_t chain) {
  return std::get<SavedChain>(std::move(crew_.command(order::Save{chain}).reports.at(0).content));
}

std::vector<std::vector<Weights>> Coordinator::weigh(bool with_traces) {
  order::Weigh order;
  for (const PartState& part : state_.parts) {
    order.traces.push_back(static_cast<char>(with_traces && is_warming(part)));
  }
  auto reports = crew_.ask<Weights>(order);
  ledgers_.clear();
  counts_ = state_.retired;
  for (std::size_t k = 0; k < reports.size(); ++k) {
    ledgers_.push_back(draw_up(state_.parts[k].goal, state_.setup.generation, reports[k]));
    for (const Weights& chain : reports[k]) counts_ += chain.counts;
  }
  return reports;
}

order::Advance Coordinator::advance() const {
  order::Advance order{.seconds = observer_.slice_seconds()};
  for (const PartState& part : state_.parts) order.goals.push_back(part.goal);
  return order;
}

Decision Coordinator::settle() {
  for (;;) {
    const char* activity =
        std::ranges::any_of(state_.parts, is_warming) ? "warming up" : "sampling";
    if (!work_through(advance(), state_.pilot ? "pilot run" : activity)) {
      return interruption().value_or(Decision{});
    }
    if (Decision decision = round(); decision.status != Status::running) return decision;
  }
}

Decision Coordinator::round() {
  const auto reports = weigh(true);
  if (state_.settled) return {Status::met};
  if (over_modes() && !state_.search.reviewed) {
    review_modes(crew_, state_, options_, ledgers_, [&] {
      observer_.progress(progress("searching for modes", counts_.steps));
      return interruption().has_value();
    });
    return {};
  }
  if (auto decision = review_warm_ups(reports)) return std::move(*decision);
  if (state_.pilot) return run_pilot();
  bool pruned = false;
  for (std::size_t k = 0; k < ledgers_.size(); ++k) {
    pruned = prune(state_.parts[k], ledgers_[k], state_.setup.generation) || pruned;
  }
  if (pruned) return {};

  latest_ = assess_now(false);
  if (narrow_tail(crew_, state_, options_, latest_)) {
    latest_ = {};
    return {};
  }
  const Standing standing = standing_of(latest_);
  if (deal_again(crew_, state_, situation(), latest_, standing)) {
    latest_ = {};
    return {};
  }
  ratio_ = standing.worst;
  const double shortfall = real(counts_.sampling_steps) * (square(ratio_) - 1);
  if (!warned_of_budget_ && state_.setup.generation == 0 && options_.max_steps &&
      shortfall > 2 * real(situation().steps_left)) {
    warned_of_budget_ = true;
    observer_.remark(
        fmt::format("the bound looks out of reach: it needs about {:.2g} more steps", shortfall));
  }
  Decision decision = decide(state_, situation(), latest_, standing);
  if (decision.status != Status::met) return decision;
  if (too_divergent(counts_, state_.excused))
    return {Status::unreliable,
            {"so many steps diverged that part of the posterior may have been missed"}};
  state_.settled = true;
  if (over_modes()) note_masses(state_, latest_, ledgers_);
  if (state_.resumed && state_.setup.generation > 0) ++state_.resumes;
  record(standing);
  return decision;
}

std::optional<Decision> Coordinator::review_warm_ups(
    const std::vector<std::vector<Weights>>& reports) {
  if (std::ranges::none_of(state_.parts, is_warming)) return {};
  std::vector<PartState> parts = state_.parts;
  std::int64_t steps = 0;
  for (std::size_t k = 0; k < parts.size(); ++k) {
    if (!is_warming(parts[k])) continue;
    review_warm_up(parts[k], reports[k], crew_.scene().columns(), state_.setup.revealed);
    if (is_warming(parts[k])) steps += ledgers_[k].chains * parts[k].goal.window.steps();
  }
  if (steps > situation().steps_left) {
    Decision stop = out_of_steps(options_);
    stop.reasons[0] += ", before the chains had converged in warm-up";
    return stop;
  }
  state_.parts = std::move(parts);
  share_tuning(crew_, state_, reports, situation().steps_left - steps);
  return Decision{};
}

Decision Coordinator::run_pilot() {
  if (over_modes()) {
    // A mode's pilot is just its warm-up.
    if (state_.parts[0].warmth == Warmth::ready) {
      refine_modes(crew_, state_, options_);
      return {};
    }
    std::vector<double> wanted;
    wanted.reserve(state_.parts.size());
    for (const PartState& part : state_.parts) wanted.push_back(part.dormant ? 0 : 1);
    return schedule(state_, situation(), wanted) ? Decision{} : out_of_steps(options_);
  }
  // The cover's chains start from the pilot's samples, and being fewer might hide the fault.
  if (const std::string& fault = state_.parts[0].fault; !fault.empty())
    return {Status::unreliable, {"in the pilot run, " + fault}};
  const double wanted = pilot_size(options_);
  if (real(ledgers_[0].samples()) < wanted) {
    Options unbounded = options_;
    unbounded.control.n_max.reset();
    unbounded.control.n_min = std::min(options_.control.n_min, ceiling(wanted));
    const Situation now{unbounded, crew_.scene(), ledgers_, situation().steps_left};
    return schedule(state_, now, {&wanted, 1}) ? Decision{} : out_of_steps(options_);
  }
  continue_survey(crew_, state_, options_, ledgers_);
  return {};
}

std::optional<Decision> Coordinator::change_target() {
  if (inputs_pending_) {
    // An interrupted round is finished first, so that no block spans two targets.
    if (!work_through(advance(), "sampling")) return interruption();
    weigh(false);
  }
  const std::size_t revealed =
      next_revealed(crew_.source(), options_.replay, state_.setup.revealed);
  const auto staged = work_through(
      order::Stage{revealed, scales_of(ledgers_), observer_.slice_seconds()}, "reweighting");
  if (!staged) return interruption();
  inputs_pending_ = false;
  latest_ = {};
  state_.settled = state_.resumed = state_.search.reviewed = false;
  ++state_.setup.generation;
  state_.setup.revealed = revealed;
  const bool divergent = too_divergent(counts_, state_.excused);
  if (divergent ||
      counts_.sampling_steps >= state_.excused.sampling_steps + steps_to_judge_divergence)
    state_.excused = counts_;
  if (staged->resized && state_.setup.bridged) {
    // References and cells belong to the old space.
    retire_chains(crew_, state_);
    begin_cover(crew_, state_, options_);
    return {};
  }
  crew_.command(order::Commit{.keep_samples = !staged->inexact});
  check_grid(crew_.scene().columns(), options_.cover);
  for (std::size_t k = 0; PartState & part : state_.parts) {
    const bool adapts = ledgers_[k++].tuning_steps > 0 || state_.setup.bridged;
    if (staged->inexact) part.goal.layers.clear();
    // A posterior narrows as data arrive, and a kernel tuned long ago no longer fits it.
    const bool outgrown =
        adapts && (staged->resized || 2 * revealed > 3 * part.warmed_observations);
    const bool warm = (part.warmth == Warmth::ready || part.warmth == Warmth::stale) &&
                      part.fault.empty() && !staged->inexact && !outgrown;
    part.warmth = warm ? Warmth::stale : Warmth::cold;
    forgive(part, divergent);
    part.wary = false;
  }
  return {};
}

Assessment Coordinator::assess_now(bool with_masses) {
  return assess(crew_, state_, ledgers_, options_.cover.masses, with_masses);
}

std::optional<double> Coordinator::accuracy() const {
  return options_.accuracy ? options_.accuracy : crew_.scene().about().default_accuracy;
}

Standing Coordinator::standing_of(const Assessment& assessment) const {
  return compare_with_bounds(assessment, crew_.scene().columns(), accuracy(),
                             options_.relative_accuracy, over_modes());
}

Situation Coordinator::situation() const {
  return {options_, crew_.scene(), ledgers_,
          options_.max_steps.value_or(ceiling(infinity)) - counts_.steps};
}

Snapshot Coordinator::snapshot() const {
  return {model_, state_, crew_.scene(), ledgers_, counts_, latest_};
}

Result Coordinator::interim() const { return figures_of(snapshot()); }

void Coordinator::record(const Standing& standing) {
  if (ledgers_.size() > 1 && !state_.setup.bridged) latest_ = assess_now(true);
  observer_.record(record_of(snapshot(), standing, crew_.source()));
}

Result Coordinator::conclude(const Decision& decision) {
  weigh(false);
  // A pilot's samples may be confined to a tail, and are no estimate of anything.
  latest_ = state_.pilot ? Assessment{} : assess_now(true);
  Result result = interim();
  result.status = decision.status;
  result.warnings = decision.reasons;
  std::ranges::copy(warnings_of(snapshot()), std::back_inserter(result.warnings));
  add_draws(result, crew_, latest_, ledgers_);
  result.timing = crew_.timing(watch_.seconds());
  return result;
}

}  // namespace shingle::engine
