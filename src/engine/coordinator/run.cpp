#include "engine/coordinator/run.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>
#include <random>
#include <utility>

#include "engine/coordinator/validate.hpp"
#include "engine/rules/capacity.hpp"
#include "engine/rules/effort.hpp"
#include "engine/rules/warm_up.hpp"
#include "model/replay.hpp"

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
  options_ = make_layout(options_, {})->completed(options_);
  set_grace(usual_grace_seconds);
  workers_.cancellation().meanwhile([this] { show_progress(activity_); });
}

void Run::set_grace(double grace_seconds) {
  workers_.command(
      Terms{options_.isolate || options_.call_seconds, options_.call_seconds.value_or(infinity),
            workers_.signalled() ? 0 : options_.max_seconds.value_or(infinity) - seconds(),
            grace_seconds});
}

void Run::choose_cover() {
  layout_ = sampler_->layout(*this);
  if (!layout_) layout_ = make_layout(options_, state_.choice);
  const bool evidence = options_.evidence || (state_.owes_evidence && !state_.choice);
  const bool drawn = kernels::general_for(target().about(), state_.setup.kernel).importance_draws;
  normaliser_ = make_normaliser(options_, *layout_, evidence && !drawn);
}

void Run::choose_sampler(const std::string& kernel) {
  layout_.reset();
  if (state_.setup.kernel != kernel || !sampler_) sampler_ = make_sampler(*this, kernel);
  state_.setup.kernel = kernel;
  choose_cover();
}

bool Run::weighs_whole() const {
  return target().general().importance_draws || state_.setup.pair_every > 0;
}

std::int64_t Run::least_batch() const {
  // A step's samples depend on each other, and one of them may come again in the next.
  const std::int64_t group = target().general().group;
  return std::max(
      group > 1 ? 2 * group : 0,
      static_cast<std::int64_t>(design().least_batch_share * real(ledgers_[0].samples())));
}

Situation Run::situation() const {
  const Estimands& estimands = target().estimands();
  const std::size_t row = estimands.row_size();
  const std::size_t in_memory = Rows::are_wide(row) ? row / disk_over_memory : row;
  Situation now{.ledgers = ledgers_,
                .control = options_.control,
                .thin = target().general().group > 1 ? 1 : options_.thin,
                .burn_in = options_.burn_in,
                .generation = state_.setup.generation,
                .observations = state_.setup.revealed,
                .sample_bytes =
                    real(sizeof(double) * (target().dimension() + in_memory + numbers_per_sample) +
                         sizeof(std::uint16_t) * estimands.outcomes().size()),
                .fits_references = state_.setup.pair_every > 0,
                .dealt_by_need = state_.dealt_for == state_.setup.generation,
                .own_steps = target().general().make != nullptr,
                .group = target().general().group,
                .deputies = deputies_of(target().grid(), parts())};
  const Design samples = design();
  now.control.n_min = std::max(now.control.n_min, samples.least_samples);
  // A margin under the bound only spares the next target new samples.
  if (samples.stands_in) now.control.pause_share = 1;
  if (options_.max_steps) now.steps_left = *options_.max_steps - counts_.steps;
  return now;
}

Survey Run::survey(bool staged) {
  return {workers_,
          state_,
          ledgers_,
          std::bind_front(&Run::heartbeat, this),
          could_seek_events(*this),
          could_temper(*this),
          staged,
          real(counts_.steps),
          options_.max_steps ? real(*options_.max_steps - counts_.steps) : infinity};
}

Bounds Run::bounds() const {
  std::optional<double> relative = options_.relative_accuracy;
  if (relative && !design().sought.empty()) relative = std::min(*relative, loosest_relative_bound);
  const bool given = options_.accuracy || options_.accuracy_sd;
  return {given ? options_.accuracy : target().about().default_accuracy, relative,
          layout_->watches_masses() && options_.watch.empty(), options_.evidence,
          options_.accuracy_sd.value_or(default_share_of_sd)};
}

Reply Run::work_through(const Order& order, const char* activity) {
  for (;;) {
    Reply reply = workers_.command(order);
    const std::int64_t steps = state_.retired.steps + reply.steps;
    show_progress(activity);
    // Rounds are planned within the budget, but an interrupted one may have had a larger budget.
    overspent_ = !reply.finished && steps > options_.max_steps.value_or(steps);
    if (auto ending = interruption()) throw Interrupted{std::move(*ending)};
    observer_.pause();
    if (reply.finished) return reply;
  }
}

// Under a budget the chains get equal shares. Only once each has reached its goal or run dry is the
// rest shared out again, so where they stop depends on neither the clock nor the ranks.
void Run::reach_goals() {
  if (goals_reached_) return;
  turn_to(activity_in(state_));
  commit_calls();
  order::Advance order{{}, observer_.slice_seconds(), options_.max_calls.has_value()};
  for (const PartState& part : parts()) order.goals.push_back(part.goal);
  if (const std::int64_t budget = origin_.evaluations + options_.max_calls.value_or(0);
      order.limited && std::exchange(state_.granted_under, budget) != budget)
    grant({}, -Calls::unlimited);
  for (Reply reply; !(reply = work_through(order, activity_in(state_))).dry.empty();) {
    weigh(false);
    grant(std::move(reply.dry), reply.least_grant);
  }
  weigh(true);
  state_.granted_under = 0;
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
  renew_limit();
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
  options_.seed = setup.seed;
  options_.kernel = setup.kernel;
  options_.chains = state_.chains_wanted;
}

Questions Run::take_up(RunState state) {
  state_ = std::move(state);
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
  calls_before_ = counts_.evaluations;
  state_.noise.reset();
  state_.probed = false;
  next_target(next_revealed(workers_.source(), options_.replay, state_.setup.revealed));
  state_.first_of_model = state_.setup.generation;
  state_.control.parts.clear();
  begin_cover();
  target().estimands().check(target().about(), changed);
  const bool tempers = !state_.sampler.empty() && sampler_->inherit(state_.sampler, *this);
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
  choose_sampler(state_.setup.kernel);
  if (!state_.sampler.empty()) sampler_->load(state_.sampler);
  target().estimands().check(target().about(), changed);
  for (std::size_t id = 0; id < state_.setup.chains; ++id) {
    SavedChain saved = chain(id);
    counts_ += saved.state.counts;
    workers_.command(order::Restore{std::move(saved)});
  }
  counts_ += state_.retired;
  calls_before_ = counts_.evaluations;
  renew_limit();
  return true;
}

void Run::restore(std::vector<CachedCall> calls) {
  for (CachedCall& entry : calls) cache_.add(std::move(entry), target().model());
  calls_before_ += cache_.counts().evaluations;
  renew_limit();
}

const RunState& Run::state_to_store() {
  state_.sampler = sampler_->save();
  return state_;
}

void Run::forget_quantities() {
  state_.landmarks.jumps.clear();
  for (Evaluation& point : state_.sketch.points) point.quantities.clear();
  sampler_->forget_quantities();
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
  commit_calls();
  if (plan.hint) state_.hint = std::move(*plan.hint);
  if (plan.becomes) {
    state_.choice = std::move(plan.becomes);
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

void Run::follow(CarryState carried) {
  state_.carry = std::move(carried);
  commit_calls();
}

void Run::follow(Landmarks marks) {
  state_.landmarks = std::move(marks);
  commit_calls();
}

void Run::note_noise(std::optional<double> noise) {
  state_.noise = noise;
  state_.probed = true;
  commit_calls();
}

void Run::give_up_sampler(bool owes_evidence) {
  state_.unfit = true;
  state_.owes_evidence = owes_evidence;
  // An automatic cover chooses again, since windows serve fewer events.
  state_.choice.reset();
  begin_cover();
}

void Run::begin_cover() {
  retire_chains();
  state_.setup.partition = {};
  workers_.command(order::Begin{.setup = state_.setup, .stored = true});
  choose_sampler(best_kernel(*this));
  layout_->check(target(), normaliser_->needs_overlaps());
  normaliser_->check(target());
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
  state_.uninitialised = true;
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

void Run::note(std::span<const TailCheck> checks) {
  state_.tails.insert(state_.tails.end(), checks.begin(), checks.end());
  commit_calls();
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
  state_.sketch = {};
  state_.retired.bad.refused.clear();
  close_cache();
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
  setup.pair_every = normaliser_->pair_every(count);
  setup.chains = parts.chains.value_or(survey().chains_for(count));
  setup.firsts = std::move(firsts);
  ++setup.epoch;
  state_.pilot = parts.pilot;
  state_.dealt_for.reset();
  state_.landmarks.checked = false;
  state_.carry.parts.clear();
  close_cache();
  assessment_ = {};
  follow(std::vector<PartState>(count));
  sampler_->restart(*this);
  state_.granted_under = 0;
  outlook_ = {};
  if (parts.hints.empty()) parts.hints = {state_.hint};
  workers_.command(order::Begin{setup, std::move(parts.starts), false, std::move(parts.hints)});
}

}  // namespace shingle::engine
