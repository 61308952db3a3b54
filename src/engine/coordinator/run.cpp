#include "engine/coordinator/run.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>
#include <random>
#include <utility>

#include "engine/control/capacity.hpp"
#include "engine/control/effort.hpp"
#include "engine/control/rarity.hpp"
#include "engine/control/warm_up.hpp"
#include "engine/coordinator/free_space.hpp"
#include "engine/coordinator/validate.hpp"
#include "engine/target/replay.hpp"
#include "engine/worker/kernel_table.hpp"
#include "kernels/random_walk.hpp"

namespace shingle::engine {
namespace {

// Beside its state and its row: a sample's log weight, weight and log density.
constexpr std::size_t numbers_per_sample = 3;
// Rows in the scratch file may take so many times the room.
constexpr std::size_t disk_over_memory = 16;

const char* activity_in(const RunState& state) {
  if (state.pilot) return "pilot run";
  return state.phase == Phase::warm_up ? "warming up" : "sampling";
}

}  // namespace

Run::Run(Workers& workers, Options options, Observer& observer)
    : workers_(workers), options_(std::move(options)), observer_(observer) {
  validate(options_);
  choose_cover();
  options_ = layout_->completed(options_);
  set_grace(usual_grace_seconds);
  workers_.patience().meanwhile([this] { show_progress(activity_, counts_.steps); });
}

void Run::set_grace(double grace_seconds) {
  workers_.command(order::Terms{
      options_.isolate || options_.call_seconds, options_.call_seconds.value_or(infinity),
      workers_.signalled() ? 0 : options_.max_seconds.value_or(infinity) - seconds(),
      grace_seconds});
}

void Run::choose_cover() {
  layout_ = make_layout(options_, state_.choice, state_.setup.fitted());
  const bool evidence = options_.evidence || (state_.owes_evidence && !state_.choice);
  weighing_ = make_weighing(options_, *layout_, evidence && !state_.setup.fitted());
}

bool Run::may_fit(FitUse use) const {
  // These options speak of plain chains.
  const bool plain = options_.cover.bridge || options_.thin || options_.burn_in;
  return use != FitUse::none && !state_.unfit && !plain && can_fit(target(), use != FitUse::bulk);
}

bool Run::may_fit() const { return may_fit(fit_use(options_, state_.choice)); }

bool Run::fits_tails() const {
  return state_.free_kernel && !target().own_kernel() && may_fit(FitUse::wanted);
}

void Run::choose_kernel() {
  Setup& setup = state_.setup;
  setup.kernel = target().kernel_name();
  if (fit_use(options_, state_.choice) == FitUse::wanted && fits_tails())
    setup.kernel = kernels::fitted_name;
  if (setup.fitted() && !may_fit()) {
    std::vector<std::string> others = kernel_names(target().about());
    std::erase(others, kernels::fitted_name);
    setup.kernel = state_.free_kernel ? others[0] : kernels::random_walk.name;
  }
  choose_cover();
}

Counts Run::counts() const {
  Counts all = counts_;
  return all +=
         {.steps = journal_.calls(), .evaluations = journal_.calls(), .bad = journal_.failures()};
}

Situation Run::situation() const {
  const Estimands& estimands = target().estimands();
  const std::size_t row = estimands.row_size();
  const std::size_t in_memory = Rows::are_wide(row) ? row / disk_over_memory : row;
  Situation now{.ledgers = ledgers_,
                .control = options_.control,
                .thin = state_.setup.fitted() ? 1 : options_.thin,
                .burn_in = options_.burn_in,
                .generation = state_.setup.generation,
                .observations = state_.setup.revealed,
                .sample_bytes =
                    real(sizeof(double) * (target().dimension() + in_memory + numbers_per_sample) +
                         sizeof(std::uint16_t) * estimands.outcomes().size()),
                .fits_references = state_.setup.pair_every > 0,
                .dealt_by_need = state_.dealt_for == state_.setup.generation,
                .fitted = state_.setup.fitted(),
                .deputies = deputies_of(target().grid(), parts())};
  now.control.n_min =
      std::max(now.control.n_min, least_draws(state_.fit.rare, state_.setup.chains));
  if (options_.max_steps) now.steps_left = *options_.max_steps - counts_.steps;
  return now;
}

void Run::heartbeat(const char* activity) {
  show_progress(activity, counts_.steps);
  if (auto ending = interruption()) throw Interrupted{std::move(*ending)};
}

Survey Run::survey(bool staged) {
  return {workers_,
          state_,
          ledgers_,
          std::bind_front(&Run::heartbeat, this),
          fits_tails(),
          staged,
          real(counts_.steps),
          options_.max_steps ? real(*options_.max_steps - counts_.steps) : infinity};
}

Bounds Run::bounds() const {
  std::optional<double> relative = options_.relative_accuracy;
  if (relative && !state_.fit.rare.empty()) relative = std::min(*relative, loosest_relative_bound);
  return {options_.accuracy ? options_.accuracy : target().about().default_accuracy, relative,
          layout_->watches_masses() && options_.watch.empty(), options_.evidence};
}

void Run::warn_of_budget(const std::string& line) {
  if (!std::exchange(warned_of_budget_, true)) observer_.remark(line);
}

void Run::show_progress(const char* activity, std::int64_t steps,
                        std::optional<Progress::Calls> calls) {
  activity_ = activity;
  observer_.progress({activity, state_.setup.generation, state_.setup.revealed,
                      workers_.source().observations(), steps, ratio_, calls});
}

std::optional<Ending> Run::interruption() const {
  if (workers_.signalled()) return Ending{Status::stopped, {cause::Signal{}}};
  if (overspent_) return Ending{Status::stopped, {cause::OutOfSteps{}}};
  if (seconds() < options_.max_seconds.value_or(infinity)) return {};
  return Ending{Status::stopped, {cause::OutOfTime{}}};
}

Reply Run::work_through(const Order& order, const char* activity) {
  for (;;) {
    Reply reply = workers_.command(order);
    const std::int64_t steps = state_.retired.steps + reply.steps;
    show_progress(activity, steps);
    // Rounds are planned within the budget, but an interrupted one may have had a larger budget.
    overspent_ = !reply.finished && steps > options_.max_steps.value_or(steps);
    if (auto ending = interruption()) throw Interrupted{std::move(*ending)};
    observer_.pause();
    if (reply.finished) return reply;
  }
}

Errands Run::open_journal() {
  observer_.before_calls(model_seconds_ / timed_calls_);
  return {workers_, journal_, situation().budget()};
}

void Run::call_model(Errands& stage, std::span<const Errand> errands, const char* activity,
                     double calls_ahead) {
  const io::Stopwatch watch;
  const std::int64_t before = journal_.calls();
  const auto made = [&] { return real(journal_.calls() - before); };
  const auto tick = [&](double seconds, bool waiting) {
    model_seconds_ += seconds;
    const double pace = (timed_seconds_ + watch.seconds()) / (timed_calls_ + made());
    show_progress(
        activity, counts_.steps + journal_.calls(),
        {{counts_.evaluations + journal_.calls(), pace * std::max(0.0, calls_ahead - made())}});
    std::optional<Ending> ending = interruption();
    observer_.between_calls(seconds, waiting || ending);
    if (ending) throw Interrupted{std::move(*ending)};
  };
  if (!stage.run(errands, tick))
    throw Interrupted{{Status::stopped, {cause::OutOfSteps{state_.phase == Phase::warm_up}}}};
  timed_calls_ += made();
  timed_seconds_ += made() > 0 ? watch.seconds() : 0;
}

void Run::reach_goals() {
  if (goals_reached_) return;
  turn_to(activity_in(state_));
  order::Advance order{.seconds = observer_.slice_seconds()};
  for (const PartState& part : parts()) order.goals.push_back(part.goal);
  work_through(order, activity_in(state_));
  weigh(true);
  goals_reached_ = true;
}

void Run::weigh(bool with_traces) {
  order::Weigh order;
  for (const PartState& part : parts())
    order.traces.push_back(static_cast<char>(with_traces && part.warm_up == WarmUp::running));
  reports_ = workers_.ask<Weights>(order);
  goals_reached_ = false;
  ledgers_.clear();
  counts_ = state_.retired;
  for (std::size_t k = 0; k < reports_.size(); ++k) {
    ledgers_.push_back(draw_up(parts()[k].goal, state_.setup.generation, reports_[k]));
    for (const Weights& chain : reports_[k]) counts_ += chain.counts;
  }
}

void Run::start() {
  Setup& setup = state_.setup;
  setup.seed = options_.seed ? *options_.seed : std::random_device()();
  setup.kernel = options_.kernel;
  state_.free_kernel = options_.kernel.empty();
  setup.particles = options_.particles.value_or(0);
  setup.events = options_.events;
  setup.watch = options_.watch;
  setup.ignore = options_.ignore;
  if (options_.init) setup.init = {*options_.init};
  setup.revealed = first_revealed(workers_.source(), options_.replay);
  begin_cover();
  target().estimands().check(target().about(), setup.questions());
  if (options_.kernel == kernels::fitted_name && !setup.fitted()) {
    throw InputError(fmt::format(
        "--kernel {} needs 1 to {} continuous parameters, and does not go with a cover of several "
        "parts, --bridge, --thin or --burn-in",
        options_.kernel, most_fitted_dimensions));
  }
  options_.seed = setup.seed;
  options_.kernel = setup.kernel;
  options_.chains = state_.chains_wanted;
}

Questions Run::take_up(RunState state) {
  state_ = std::move(state);
  choose_cover();
  state_.setup.events = options_.events;
  // Patterns that were stored may have lost their names to later data.
  const auto if_new = [](std::vector<std::string>& stored, const std::vector<std::string>& given) {
    return std::exchange(stored, given) == given ? std::vector<std::string>() : given;
  };
  return {.watch = if_new(state_.setup.watch, options_.watch),
          .ignore = if_new(state_.setup.ignore, options_.ignore)};
}

void Run::supersede(RunState state) {
  const Questions changed = take_up(std::move(state));
  state_.retired.bad = {};
  counts_ = state_.retired;
  state_.noise.reset();
  state_.sounded = false;
  FitState last = std::move(state_.fit);
  next_target(next_revealed(workers_.source(), options_.replay, state_.setup.revealed));
  state_.control.parts.clear();
  begin_cover();
  target().estimands().check(target().about(), changed);
  // As in a carry, a proposal cannot follow modes that have faded.
  const bool tempers = state_.setup.fitted() && !state_.multimodal &&
                       last.heaviest.point.size() == target().transform().size();
  if (tempers) state_.fit.proposal = std::move(last.proposal);
  state_.carry = {.way = tempers ? Way::temper : Way::afresh, .calls_before = counts_.evaluations};
}

bool Run::restore(RunState state, const std::function<bool()>& check, const ChainFetcher& chain) {
  const Questions changed = take_up(std::move(state));
  if (const std::size_t found = workers_.source().observations(); state_.setup.revealed > found) {
    throw InputError(fmt::format(
        "the model now finds {} observations in the stored data, but the run took in {}. Start a "
        "new run",
        found, state_.setup.revealed));
  }
  workers_.command(order::Begin{.setup = state_.setup, .stored = true});
  if (!check()) return false;
  target().estimands().check(target().about(), changed);
  for (std::size_t id = 0; id < state_.setup.chains; ++id) {
    SavedChain saved = chain(id);
    counts_ += saved.state.counts;
    workers_.command(order::Restore{std::move(saved)});
  }
  counts_ += state_.retired;
  return true;
}

void Run::forget_quantities() {
  state_.landmarks.jumps.clear();
  for (Position& position : state_.fit.chains) position.quantities.clear();
}

void Run::forget_routes() {
  state_.fit.rare = {};
  follow(std::vector{retried(parts()[0], true)});
}

void Run::enter(Phase phase) {
  const bool was_met = std::exchange(state_.phase, phase) == Phase::met;
  if (state_.control.resumed && state_.setup.generation > 0)
    state_.resumes += static_cast<int>(phase == Phase::met) - static_cast<int>(was_met);
}

void Run::follow(ControlState control) {
  state_.control = std::move(control);
  goals_reached_ = false;
}

void Run::follow(std::vector<PartState> parts) {
  follow({std::move(parts), state_.control.sampling, state_.control.resumed});
}

void Run::follow(CoverPlan plan) {
  state_.cover = std::move(plan.state);
  state_.retired += plan.spent;
  if (plan.hint) state_.hint = std::move(*plan.hint);
  if (plan.becomes) {
    state_.choice = std::move(plan.becomes);
    choose_cover();
    begin_cover();
  } else if (plan.parts) {
    retire_chains();
    replace_chains(std::move(*plan.parts), {});
  }
  if (!plan.added.empty()) add_parts(std::move(plan.added));
  for (std::size_t k = 0; k < plan.needs.size(); ++k) {
    PartState& part = state_.control.parts[k];
    part = with_needs(std::move(part), plan.needs[k], plan.parts ? Ledger() : ledgers_[k]);
    goals_reached_ = false;
  }
}

void Run::close_journal(Counts spent) {
  spent += {.evaluations = journal_.calls(), .bad = journal_.failures()};
  journal_ = {};
  note({}, spent);
}

void Run::follow(FitState fit, const Counts& spent) {
  state_.fit = std::move(fit);
  close_journal(spent);
  goals_reached_ = false;
}

void Run::follow(CarryState carried, const Counts& spent) {
  state_.carry = std::move(carried);
  note({}, spent);
}

void Run::follow(Landmarks marks, const Counts& spent) {
  state_.landmarks = std::move(marks);
  note({}, spent);
}

void Run::note_noise(std::optional<double> noise, const Counts& spent) {
  state_.noise = noise;
  state_.sounded = true;
  note({}, spent);
}

void Run::give_up_fit() {
  state_.unfit = true;
  state_.owes_evidence =
      fit_use(options_, state_.choice) != FitUse::wanted && can_fit(target(), false);
  // An automatic cover chooses again, since windows serve fewer events.
  state_.choice.reset();
  begin_cover();
}

void Run::begin_cover() {
  retire_chains();
  state_.setup.partition = {};
  workers_.command(order::Begin{.setup = state_.setup, .stored = true});
  choose_kernel();
  layout_->check(target(), weighing_->needs_overlaps());
  weighing_->check(target());
  CoverPlan plan = layout_->begin(target(), state_.cover);
  NewParts first = std::move(plan.parts).value_or(NewParts{});
  const std::size_t parts = cover::Grid(first.partition.axes).parts();
  state_.chains_wanted =
      options_.chains.value_or(std::max({default_chains, least_chains(parts), workers_.ranks()}));
  if (state_.chains_wanted < least_chains(parts)) {
    throw InputError(
        fmt::format("--chains: {} parts need at least {} chains, two to compare in each", parts,
                    least_chains(parts)));
  }
  state_.cover = std::move(plan.state);
  replace_chains(std::move(first), {});
  state_.unopened = true;
  enter(Phase::open);
}

void Run::deal(std::span<const std::size_t> counts, Points starts) {
  const std::vector<PartState> before = parts();
  std::vector<std::size_t> firsts(counts.size());
  std::exclusive_scan(counts.begin(), counts.end(), firsts.begin(), std::size_t{0});
  retire_chains();
  replace_chains({state_.setup.partition, std::move(starts), false, state_.setup.chains},
                 std::move(firsts));
  state_.dealt_for = state_.setup.generation;
  for (std::size_t k = 0; k < before.size(); ++k)
    state_.control.parts[k] = {.needs = before[k].needs, .warmed_time = before[k].warmed_time};
}

void Run::note(std::span<const TailCheck> checks, const Counts& spent) {
  state_.tails.insert(state_.tails.end(), checks.begin(), checks.end());
  state_.retired += spent;
  counts_ += spent;
}

void Run::next_target(std::size_t revealed) {
  // The last target keeps its place among the resumes.
  state_.control.resumed = false;
  enter(Phase::open);
  ++state_.setup.generation;
  state_.setup.revealed = revealed;
  state_.tails.clear();
  state_.hint = {};
  state_.landmarks = {};
  state_.retired.bad.refused.clear();
  close_journal({.steps = journal_.calls()});
  assessment_ = {};
  goals_reached_ = false;
}

void Run::add_parts(std::vector<AddedPart> added) {
  Setup& setup = state_.setup;
  for (std::size_t k = setup.firsts.size(); k < parts().size(); ++k)
    setup.firsts.push_back(first_chain(k, setup.chains, parts().size()));
  Points starts;
  for (AddedPart& part : added) {
    setup.partition.added.push_back(std::move(part.box));
    setup.firsts.push_back(std::exchange(setup.chains, setup.chains + part.starts.size()));
    std::ranges::move(part.starts, std::back_inserter(starts));
    state_.control.parts.emplace_back();
    if (!state_.carry.parts.empty()) state_.carry.parts.emplace_back();
  }
  state_.dealt_for.reset();
  assessment_ = {};
  workers_.command(order::Extend{setup, std::move(starts), state_.hint});
  weigh(false);
}

void Run::retire_chains() {
  if (parts().empty()) return;
  for (const auto& part : workers_.ask<Weights>(order::Weigh{std::vector<char>(parts().size())})) {
    for (Weights chain : part) {
      // They may be of the last target.
      chain.counts.bad.refused.clear();
      state_.retired += chain.counts;
    }
  }
}

void Run::replace_chains(NewParts parts, std::vector<std::size_t> firsts) {
  const std::size_t count = cover::Grid(parts.partition.axes).parts();
  Setup& setup = state_.setup;
  setup.partition = std::move(parts.partition);
  setup.pair_every = weighing_->pair_every(count);
  setup.chains = parts.chains.value_or(survey().chains_for(count));
  setup.firsts = std::move(firsts);
  ++setup.epoch;
  state_.pilot = parts.pilot;
  state_.dealt_for.reset();
  state_.fit = {};
  state_.landmarks.checked = false;
  state_.carry.parts.clear();
  close_journal({.steps = journal_.calls()});
  assessment_ = {};
  follow(std::vector<PartState>(count));
  if (parts.hints.empty()) parts.hints = {state_.hint};
  workers_.command(order::Begin{setup, std::move(parts.starts), false, std::move(parts.hints)});
}

}  // namespace shingle::engine
