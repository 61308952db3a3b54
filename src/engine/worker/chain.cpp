#include "engine/worker/chain.hpp"

#include <algorithm>
#include <utility>

#include "engine/worker/kernel_table.hpp"
#include "engine/worker/start.hpp"
#include "engine/worker/streams.hpp"
#include "engine/worker/summaries.hpp"

namespace shingle::engine {
namespace {

// A run with more is unreliable anyway.
constexpr std::size_t most_divergent_samples = 4096;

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
  if (passive()) return;
  Rng rng = stream(target.setup(), Purpose::start, id);
  state_.position = find_start(target, *region_, start, rng, state_.counts);
  kernel_->place(state_.position);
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
    const bool bare = passive() && block.quantities.empty() && target.keeps_quantities();
    database_.add(std::move(block),
                  bare ? HeldBlock::Unsaved::weights : HeldBlock::Unsaved::nothing);
  }
  if (passive()) return;
  asleep_ = std::exchange(state_.knows_walls, true) || !target.transform().has_walls();
  if (!asleep_) kernel_->place(state_.position);
}

void Chain::wake() {
  if (!std::exchange(asleep_, false)) return;
  kernel_->place(state_.position);
  kernel_->load(state_.kernel);
}

void Chain::receive(const Block& block) { database_.add(block, HeldBlock::Unsaved::all); }

void Chain::check_gradient() {
  if (!uses_gradient(target_->kernel_name(), target_->about())) return;
  Rng rng = stream(target_->setup(), Purpose::start, id(), 1);
  engine::check_gradient(*target_, *region_, state_.position, rng, state_.counts);
}

void Chain::enter(const CoveredTarget& target, const kernels::Hint& hint) {
  target_ = &target;
  kernel_.reset();
  region_ = std::make_unique<Region>(
      target, target.setup().part_of(state_.id, target.grid().parts()), state_.counts.bad);
  const std::int64_t particles = target.setup().particles;
  kernel_ = make_kernel(
      target.kernel_name(),
      {kernels::Density(target.model(), state_.counts.bad), target.about(), *region_,
       particles > 0 ? std::optional(particles) : std::nullopt, state_.counts.noise, hint});
}

Step Chain::step() {
  const bool confined = !region_->whole();
  if (confined) before_ = state_.position;
  const std::int64_t infinities = state_.counts.bad.infinities;
  Step done = kernel_->step(state_.position, rng_);
  // An infinite density is refused like a wall, but has mass behind it.
  done.divergent = done.divergent || state_.counts.bad.infinities > infinities;
  if (confined && !region_->contains(state_.position)) {
    state_.position = before_;
    kernel_->place(state_.position);
    // An importance sampler's draw outside the part has no weight; a chain repeats its sample.
    if (done.log_weight) done.log_weight = -infinity;
  }
  if (done.log_weight && !(*done.log_weight < infinity)) {
    throw std::runtime_error("the model's kernel gave a log weight that is NaN or +infinity");
  }
  ++state_.counts.steps;
  state_.counts.evaluations += done.evaluations;
  return done;
}

std::optional<Step> Chain::step_within(Deadline& deadline) {
  if (undone_ || deadline.passed()) return {};
  if (!deadline.slow_steps()) return step();
  const auto before = std::tuple(state_.position, state_.counts, rng_);
  Tuning tuning = kernel_->save();
  Step done;
  if (try_to_finish(deadline.patience(), [&] { done = step(); })) return done;
  std::tie(state_.position, state_.counts, rng_) = before;
  undone_ = std::move(tuning);
  return {};
}

bool Chain::run_window(const Window& window, Deadline& deadline) {
  if (state_.window != window.id) {
    state_.window = window.id;
    state_.window_steps = state_.probe_evaluations = 0;
    state_.trace = {};
    if (window.adapt > 0) {
      kernel_->tune(window.adapt);
      state_.divergences = 0;
    }
  }
  const std::int64_t stride = window.stride();
  // A probe that was doubled may note its states only half as often.
  const auto size = static_cast<std::int64_t>(target_->dimension());
  if (std::ssize(state_.trace) >
      std::max<std::int64_t>(0, state_.window_steps - window.adapt) / stride * size)
    state_.trace = every_second(state_.trace, target_->dimension());
  while (state_.window_steps < window.steps()) {
    kernels::BadPoints& bad = state_.counts.bad;
    const std::int64_t failed = bad.nans + bad.failures;
    const std::optional<Step> done = step_within(deadline);
    if (!done) return false;
    bad.afar += bad.nans + bad.failures - failed;
    const std::int64_t probed = ++state_.window_steps - window.adapt;
    state_.probe_evaluations += probed > 0 ? done->evaluations : 0;
    state_.divergences += probed > 0 && done->divergent ? 1 : 0;
    if (probed > 0 && probed <= window.probe && probed % stride == 0) {
      state_.trace.insert(state_.trace.end(), state_.position.begin(), state_.position.end());
      // report() evaluates the density here, but may be asked again after an interruption.
      state_.counts.evaluations += target_->about().estimated ? 0 : 1;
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
    open.states.insert(open.states.end(), state_.position.begin(), state_.position.end());
    open.log_weights.push_back(done->log_weight.value_or(0));
    if (knowing == nullptr) continue;
    open.log_densities.resize(open.log_weights.size(), unknown);
    open.log_densities.back() = knowing->log_density();
  }
  database_.add(std::exchange(open, {}), HeldBlock::Unsaved::all);
  return true;
}

bool Chain::advance(const Goal& goal, Deadline& deadline) {
  database_.delete_before(goal.oldest_serial());
  const auto derive = [&] {
    return database_.bridge(*target_, *region_, goal, state_.counts, deadline) &&
           database_.evaluate(*target_, deadline);
  };
  if (passive()) return derive();
  wake();
  if (!derive() || !run_window(goal.window, deadline)) return false;
  for (std::size_t l = database_.blocks().size(); l < goal.layers.size(); ++l) {
    state_.trace = {};
    if (!fill_block(goal.layers[l], deadline) || !derive()) return false;
  }
  return true;
}

Weights Chain::report(bool with_trace) const {
  Weights report =
      weigh(database_, *target_, target_->setup().chains_in(part(), target_->grid().parts()));
  report.counts = state_.counts;
  auto& refused = report.counts.bad.refused;
  refused.resize(std::min(refused.size(), most_refused_points / target_->setup().chains + 1));
  report.divergences = state_.divergences;
  report.tuning_steps = kernel_->tuning_steps();
  if (with_trace && !passive()) {
    report.trace = trace();
    report.moved = any_differ(state_.trace, target_->dimension());
  }
  report.moved = report.moved || region_->single_point();
  return report;
}

Trace Chain::trace() const {
  const std::size_t dimension = target_->dimension();
  Trace trace;
  trace.values.resize(target_->estimands().traced().size());
  Rng rng = stream(target_->setup(), Purpose::trace, id(), state_.window);
  kernels::BadPoints counted_before;
  const kernels::Density density(target_->model(), counted_before);
  const kernels::Transform transform = region_->transform();
  trace.evaluations = state_.probe_evaluations;
  trace.periods = transform.periods();
  std::vector<double> row(trace.values.size());
  std::vector<double> free(transform.size());
  std::vector<double> unused(dimension);
  for (View rest = state_.trace; !rest.empty(); rest = rest.subspan(dimension)) {
    const View x = rest.first(dimension);
    target_->trace(x, rng, row);
    for (std::size_t q = 0; q < trace.values.size(); ++q) trace.values[q].push_back(row[q]);
    const double log_density = trace.log_densities.emplace_back(density(x));
    if (target_->setup().pair_every == 0) continue;
    transform.from_box(x, free);
    trace.free_states.insert(trace.free_states.end(), free.begin(), free.end());
    trace.free_log_densities.push_back(log_density + transform.to_box(free, unused));
  }
  return trace;
}

void Chain::commit(const Crossing& way, const order::Commit& order) {
  const auto& [now, next, change, passage] = way;
  state_.counts.bad.refused.clear();
  staging_.commit(database_, way, order, state_.counts);
  if (passive()) {
    enter(next);
    state_.position.assign(next.dimension(), 0);
    return;
  }
  const bool same_size = next.dimension() == target_->dimension() &&
                         next.transform().places() == target_->transform().places();
  const Tuning tuned = tuning();
  asleep_ = false;
  Rng rng = stream(next.setup(), Purpose::start, id());
  std::vector<double> hint = state_.position;
  if (change.kind == Change::Kind::transit || change.kind == Change::Kind::restart) {
    hint.assign(change.apply ? next.dimension() : 0, 0);
    if (change.apply) change.apply(state_.position, hint, rng);
  } else if (way.displaces()) {
    hint.resize(next.dimension());
    way.map(state_.position, hint, rng);
  }
  const kernels::Hint& shape = order.hints[part()];
  enter(next, shape);
  state_.position = find_start(next, *region_, hint, rng, state_.counts);
  state_.trace = {};
  state_.open = {};
  state_.divergent.clear();
  state_.divergences = 0;
  if (same_size && (shape.scales.empty() || next.own_kernel())) kernel_->load(tuned);
  kernel_->place(state_.position);
}

SavedChain Chain::save() {
  SavedChain saved{state_, database_.take_unsaved()};
  saved.state.random = rng_.position();
  if (!passive()) {
    saved.state.kernel = undone_ ? *undone_ : tuning();
  } else if (!database_.blocks().empty()) {
    const Block& last = database_.blocks().back().block;
    const auto heaviest = std::ranges::max_element(last.log_weights) - last.log_weights.begin();
    std::copy_n(last.states.begin() + heaviest * std::ssize(state_.position),
                state_.position.size(), saved.state.position.begin());
  }
  return saved;
}

}  // namespace shingle::engine
