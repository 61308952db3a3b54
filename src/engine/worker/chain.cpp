#include "engine/worker/chain.hpp"

#include <algorithm>
#include <utility>

#include "engine/worker/start.hpp"
#include "engine/worker/streams.hpp"
#include "engine/worker/summaries.hpp"

namespace shingle::engine {
namespace {

// A run with more is unreliable anyway.
constexpr std::size_t most_divergent_samples = 4096;
// The derivations that are charged after one step, and made later.
constexpr std::int64_t most_prepaid = 2;

std::vector<double> every_second(View states, std::size_t dimension) {
  std::vector<double> kept;
  for (std::size_t at = dimension; at < states.size(); at += 2 * dimension)
    std::ranges::copy(states.subspan(at, dimension), std::back_inserter(kept));
  return kept;
}

}  // namespace

Chain::Chain(const CoveredTarget& target, std::size_t id, View start, const kernels::Hint& hint)
    : rng_(stream(target.setup(), Purpose::chain, id)),
      database_(id),
      staging_(id, target.setup().part_of(id, target.grid().parts())) {
  state_.id = id;
  state_.knows_walls = true;
  enter(target, hint);
  state_.position.resize(target.dimension());
  state_.footing = Footing::to_find_start;
  state_.first_try.assign(start.begin(), start.end());
}

Chain::Chain(const CoveredTarget& target, SavedChain saved)
    : state_(std::move(saved.state)),
      rng_(stream(target.setup(), Purpose::chain, state_.id)),
      database_(state_.id),
      staging_(state_.id, target.setup().part_of(state_.id, target.grid().parts())) {
  if (state_.position.size() != target.dimension()) {
    throw InputError("the stored run has another dimension than this model");
  }
  enter(target);
  rng_.seek(state_.random);
  for (Block& block : saved.blocks) {
    // Quantities that were left out as outdated must not stay in the stored run.
    const bool bare =
        target.general().importance_draws && block.quantities.empty() && target.keeps_quantities();
    database_.add(std::move(block),
                  bare ? HeldBlock::Unsaved::weights : HeldBlock::Unsaved::nothing);
  }
  if (!kernel_) return;
  if (std::exchange(state_.knows_walls, true) || !target.transform().has_walls()) {
    restore_kernel(state_.kernel);
  } else {
    state_.footing = Footing::to_place_kernel;
  }
}

void Chain::restore_kernel(View tuning) {
  const Uncharged again;
  if (own_kernel_ && state_.footing == Footing::ready) kernel_->place(state_.position);
  kernel_->load(tuning);
}

void Chain::place_kernel() {
  // A model's own kernel may call it there, unseen.
  if (own_kernel_) Evaluator::note_own_calls(1);
  kernel_->place(state_.position);
}

void Chain::receive(const Block& block) { database_.add(block, HeldBlock::Unsaved::all); }

void Chain::enter(const CoveredTarget& target, const kernels::Hint& hint) {
  target_ = &target;
  kernel_.reset();
  region_ = std::make_unique<Region>(target, target.setup().part_of(id(), target.grid().parts()));
  if (const KernelChoice* own = target.own_kernel()) kernel_ = own->make(*region_);
  own_kernel_ = kernel_ != nullptr;
  if (own_kernel_ || target.general().make == nullptr) return;
  const std::int64_t particles = target.setup().particles;
  kernel_ = target.general().make({target.model(), *region_,
                                   particles > 0 ? std::optional(particles) : std::nullopt,
                                   state_.counts.noise, hint});
}

void Chain::find_footing() {
  if (state_.footing >= Footing::to_find_start) {
    Rng rng = stream(target_->setup(), Purpose::start, id());
    state_.position = find_start(*target_, *region_, state_.first_try, rng);
  }
  if (state_.footing == Footing::to_find_start_and_check_gradient && !own_kernel_ &&
      target_->general().uses_gradient && target_->about().has_gradient) {
    Rng rng = stream(target_->setup(), Purpose::start, id(), 1);
    engine::check_gradient(*target_, *region_, state_.position, rng);
  }
  if (own_kernel_ && Account::present().left().evaluations < 1) throw OutOfCalls{};
  place_kernel();
  state_.footing = Footing::ready;
  state_.first_try = {};
}

std::int64_t Chain::step_cost() const {
  const Counts& counts = state_.counts;
  if (!own_kernel_) return 1;
  // It tells its calls only after a step, and may then have to be placed again.
  constexpr std::int64_t most_in_first_step = 16;
  return 1 + (counts.steps > 0 ? ceiling(real(counts.evaluations) / real(counts.steps))
                               : most_in_first_step);
}

void Chain::grant(Calls allowance) {
  state_.limit = state_.counts.made() + allowance - Calls{0, most_prepaid};
}

std::int64_t Chain::least_grant() const { return step_cost() + most_prepaid; }

void Chain::prepay(std::int64_t derivations) {
  if (target_->model().charges_derivations()) state_.counts.derivations += derivations;
}

Step Chain::step() {
  const bool confined = !region_->whole();
  if (confined) before_ = state_.position;
  const std::int64_t infinities = state_.counts.bad.infinities;
  const std::int64_t evaluations = state_.counts.evaluations;
  Step done = kernel_->step(state_.position, rng_);
  if (own_kernel_) Evaluator::note_own_calls(done.evaluations);
  // An infinite density is refused like a wall, but has mass behind it.
  done.divergent = done.divergent || state_.counts.bad.infinities > infinities;
  if (confined && !region_->contains(state_.position)) {
    state_.position = before_;
    place_kernel();
    // An importance sampler's draw outside the part has no weight; a chain repeats its sample.
    if (done.log_weight) done.log_weight = -infinity;
  }
  if (done.log_weight && !(*done.log_weight < infinity)) {
    throw std::runtime_error("the model's kernel gave a log weight that is NaN or +infinity");
  }
  ++state_.counts.steps;
  done.evaluations = state_.counts.evaluations - evaluations;
  return done;
}

std::optional<Step> Chain::step_within(Deadline& deadline) {
  if (deadline.passed()) return {};
  if (limited_ && Account::present().left().least() < step_cost()) throw OutOfCalls{};
  if (!limited_ && !deadline.slow_steps()) return step();
  const auto before = std::tuple(state_.position, rng_);
  const Tuning tuning = kernel_->save();
  const auto undo = [&] {
    std::tie(state_.position, rng_) = before;
    restore_kernel(tuning);
  };
  try {
    if (!deadline.slow_steps()) return step();
    if (Step done; try_to_finish(deadline.cancellation(), [&] { done = step(); })) return done;
  } catch (const OutOfCalls&) {
    undo();
    throw;
  }
  undo();
  return {};
}

void Chain::evaluate_trace() {
  const std::size_t size = target_->dimension();
  std::vector<double>& densities = state_.trace_densities;
  while (densities.size() * size < state_.trace.size()) {
    const View latest = View(state_.trace).first((densities.size() + 1) * size);
    const bool moved = densities.empty() || any_differ(latest.last(2 * size), size);
    densities.push_back(moved ? target_->model().log_density(latest.last(size), Reach::far)
                              : densities.back());
  }
}

void Chain::clear_trace() { state_.trace = state_.trace_densities = {}; }

bool Chain::run_window(const Window& window, Deadline& deadline) {
  if (state_.window != window.id) {
    state_.window = window.id;
    state_.window_steps = state_.probe_evaluations = 0;
    clear_trace();
    if (window.adapt > 0) {
      kernel_->tune(window.adapt);
      state_.divergences = 0;
    }
  }
  const std::int64_t stride = window.stride();
  // A probe that was doubled may note its states only half as often.
  const auto size = static_cast<std::int64_t>(target_->dimension());
  if (std::ssize(state_.trace) >
      std::max<std::int64_t>(0, state_.window_steps - window.adapt) / stride * size) {
    state_.trace = every_second(state_.trace, target_->dimension());
    state_.trace_densities = every_second(state_.trace_densities, 1);
  }
  evaluate_trace();
  while (state_.window_steps < window.steps()) {
    BadPoints& bad = state_.counts.bad;
    const std::int64_t failed = bad.nans + bad.failures;
    const std::optional<Step> done = step_within(deadline);
    if (!done) return false;
    bad.afar += bad.nans + bad.failures - failed;
    const std::int64_t probed = ++state_.window_steps - window.adapt;
    state_.probe_evaluations += probed > 0 ? done->evaluations : 0;
    state_.divergences += probed > 0 && done->divergent ? 1 : 0;
    if (probed > 0 && probed <= window.probe && probed % stride == 0) {
      state_.trace.insert(state_.trace.end(), state_.position.begin(), state_.position.end());
      // report() derives the quantities here, and again each time that few chains double a probe.
      prepay(chains_in_part() < default_chains ? most_prepaid : 1);
      evaluate_trace();
    }
  }
  return true;
}

bool Chain::fill_block(const Layer& layer, Deadline& deadline) {
  Block& open = state_.open;
  if (open.serial != layer.serial || open.generation != layer.generation) {
    open = {layer.serial, layer.generation, {}, {}};
  }
  open.states.reserve(static_cast<std::size_t>(layer.size) * target_->dimension());
  open.log_weights.reserve(static_cast<std::size_t>(layer.size));
  // It spares the next carry a call. A bridge needs the density's own constant, and calls it
  // itself.
  auto* const knowing = target_->setup().pair_every == 0 && !target_->own_kernel()
                            ? dynamic_cast<kernels::KnowsDensity*>(kernel_.get())
                            : nullptr;
  while (std::ssize(open.log_weights) < layer.size) {
    const std::optional<Step> done = step_within(deadline);
    if (!done) return false;
    ++state_.counts.sampling_steps;
    state_.counts.divergences += done->divergent ? 1 : 0;
    state_.divergences += done->divergent ? 1 : 0;
    const SamplePlace next{layer.serial, open.log_weights.size()};
    std::vector<SamplePlace>& marked = state_.divergent;
    if (done->divergent && marked.size() < most_divergent_samples &&
        (marked.empty() || marked.back() < next))
      marked.push_back(next);
    if (++state_.unkept < layer.thin) continue;
    state_.unkept = 0;
    prepay(1);
    open.states.insert(open.states.end(), state_.position.begin(), state_.position.end());
    open.log_weights.push_back(done->log_weight.value_or(0));
    if (knowing == nullptr) continue;
    open.log_densities.resize(open.log_weights.size(), unknown);
    open.log_densities.back() = knowing->log_density();
  }
  database_.add(std::exchange(open, {}), HeldBlock::Unsaved::all);
  return true;
}

bool Chain::work_towards(const Goal& goal, Deadline& deadline) {
  const auto derive = [&] {
    return database_.evaluate(*target_, deadline) &&
           database_.bridge(*target_, *region_, goal, deadline);
  };
  if (!derive()) return false;
  if (!kernel_) return true;
  if (state_.footing != Footing::ready &&
      (deadline.passed() || !try_to_finish(deadline.cancellation(), [&] { find_footing(); })))
    return false;
  if (!run_window(goal.window, deadline)) return false;
  for (std::size_t l = database_.blocks().size(); l < goal.layers.size(); ++l) {
    clear_trace();
    if (!fill_block(goal.layers[l], deadline) || !derive()) return false;
  }
  return true;
}

Halt Chain::advance(const Goal& goal, bool limited, Deadline& deadline) {
  database_.delete_before(goal.oldest_serial());
  limited_ = limited;
  const Account account(state_.counts, limited ? state_.limit : Calls{});
  try {
    return work_towards(goal, deadline) ? Halt::done : Halt::paused;
  } catch (const OutOfCalls&) {
    // So that the order, however often it is repeated, makes no further call.
    state_.limit = state_.counts.made();
    return Halt::dry;
  }
}

Weights Chain::report(bool with_trace) const {
  Weights report = weigh(database_, *target_, chains_in_part());
  report.counts = state_.counts;
  auto& refused = report.counts.bad.refused;
  refused.resize(std::min(refused.size(), most_refused_points / target_->setup().chains + 1));
  report.divergences = state_.divergences;
  report.tuning_steps = kernel_ ? kernel_->tuning_steps() : 0;
  if (with_trace && kernel_) {
    report.trace = trace();
    report.moved = any_differ(state_.trace, target_->dimension());
  }
  report.moved = report.moved || region_->single_point();
  return report;
}

Samples Chain::glance(std::size_t count) const {
  const Block& block = database_.blocks().empty() ? state_.open : database_.blocks().back().block;
  const View states =
      !block.states.empty() ? block.states
      : !state_.trace.empty()
          ? state_.trace
          : View(state_.position).first(state_.counts.steps > 0 ? target_->dimension() : 0);
  const std::size_t size = target_->dimension();
  const std::size_t all = states.size() / size;
  Samples latest;
  for (std::size_t i = 0; i < all && state_.footing <= Footing::to_place_kernel;
       i += all / count + 1) {
    std::ranges::copy(states.subspan(i * size, size), std::back_inserter(latest.states));
    latest.weights.push_back(block.states.empty() ? 1
                                                  : std::exp(block.log_weights[i] -
                                                             std::ranges::max(block.log_weights)));
  }
  return latest;
}

Trace Chain::trace() const {
  const std::size_t dimension = target_->dimension();
  Trace trace;
  trace.values.resize(target_->estimands().traced().size());
  Rng rng = stream(target_->setup(), Purpose::trace, id(), state_.window);
  const kernels::Transform transform = region_->transform();
  trace.evaluations = state_.probe_evaluations;
  trace.periods = transform.periods();
  std::vector<double> row(trace.values.size());
  std::vector<double> free(transform.size());
  std::vector<double> unused(dimension);
  trace.log_densities = state_.trace_densities;
  for (View rest = state_.trace; const double log_density : trace.log_densities) {
    const View x = std::exchange(rest, rest.subspan(dimension)).first(dimension);
    target_->trace(x, rng, row);
    for (std::size_t q = 0; q < trace.values.size(); ++q) trace.values[q].push_back(row[q]);
    if (target_->setup().pair_every == 0) continue;
    transform.from_box(x, free);
    trace.free_states.insert(trace.free_states.end(), free.begin(), free.end());
    trace.free_log_densities.push_back(log_density + transform.to_box(free, unused));
  }
  return trace;
}

void Chain::commit(const Crossing& way, const order::Commit& order) {
  const auto& [now, next, change, update_plan] = way;
  state_.counts.bad.refused.clear();
  staging_.commit(database_, way, order);
  if (!kernel_) {
    enter(next);
    state_.position.assign(next.dimension(), 0);
    return;
  }
  const bool same_size = next.dimension() == target_->dimension() &&
                         next.transform().places() == target_->transform().places();
  const Tuning tuned = tuning();
  Rng rng = stream(next.setup(), Purpose::start, id(), 2);
  std::vector<double> hint = state_.position;
  if (state_.footing >= Footing::to_find_start) {
    hint = {};
  } else if (change.kind == Change::Kind::transit || change.kind == Change::Kind::restart) {
    hint.assign(change.apply ? next.dimension() : 0, 0);
    if (change.apply) next.model().apply(change, state_.position, hint, rng);
  } else if (way.displaces()) {
    hint.resize(next.dimension());
    way.map(state_.position, hint, rng);
  }
  const kernels::Hint& shape = order.hints[part()];
  enter(next, shape);
  state_.position.assign(next.dimension(), 0);
  state_.first_try = std::move(hint);
  state_.footing = Footing::to_find_start;
  clear_trace();
  state_.open = {};
  state_.divergent.clear();
  state_.divergences = 0;
  if (same_size && (shape.scales.empty() || next.own_kernel())) kernel_->load(tuned);
}

SavedChain Chain::save() {
  SavedChain saved{state_, database_.take_unsaved()};
  saved.state.random = rng_.position();
  if (kernel_) saved.state.kernel = tuning();
  return saved;
}

}  // namespace shingle::engine
