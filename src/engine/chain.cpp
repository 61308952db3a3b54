#include "engine/chain.hpp"

#include <algorithm>
#include <utility>

#include "engine/start.hpp"
#include "engine/streams.hpp"
#include "engine/summaries.hpp"
#include "engine/warm_up.hpp"

namespace shingle::engine {

Chain::Chain(const Scene& scene, std::size_t id, View hint)
    : rng_(stream(scene.setup(), Purpose::chain, id)), database_(id) {
  state_.id = id;
  enter(scene);
  Rng rng = stream(scene.setup(), Purpose::start, id);
  state_.position = find_start(scene, *region_, hint, rng, state_.counts);
  if (id == 0 && scene.kernel_name() == "nuts") {
    kernels::check_gradient(scene.target(), scene.about().parameters, state_.position);
  }
  kernel_->place(state_.position);
}

Chain::Chain(const Scene& scene, SavedChain saved)
    : state_(std::move(saved.state)),
      rng_(stream(scene.setup(), Purpose::chain, state_.id)),
      database_(state_.id) {
  if (state_.position.size() != scene.dimension()) {
    throw InputError("the stored run has another dimension than this model");
  }
  enter(scene);
  rng_.seek(state_.random);
  kernel_->place(state_.position);
  kernel_->load(state_.kernel);
  for (Block& block : saved.blocks) database_.add(std::move(block), HeldBlock::Unsaved::nothing);
}

void Chain::enter(const Scene& scene) {
  scene_ = &scene;
  kernel_.reset();
  region_ = std::make_unique<Region>(scene, scene.setup().part_of(state_.id, scene.grid().parts()),
                                     state_.counts.bad);
  kernel_ = scene.make_kernel(*region_, state_.counts);
}

Step Chain::step() {
  const bool confined = !region_->whole();
  if (confined) before_ = state_.position;
  Step done = kernel_->step(state_.position, rng_);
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

bool Chain::run_window(const Window& window, Deadline& deadline) {
  if (state_.window != window.id) {
    state_.window = window.id;
    state_.window_steps = 0;
    state_.trace = {};
    if (window.tune > 0) kernel_->tune(window.tune);
  }
  const std::int64_t stride = trace_stride(window.probe);
  while (state_.window_steps < window.steps()) {
    if (deadline.passed()) return false;
    step();
    const std::int64_t probed = ++state_.window_steps - window.tune;
    if (probed > 0 && probed <= window.probe && probed % stride == 0) {
      state_.trace.insert(state_.trace.end(), state_.position.begin(), state_.position.end());
      // report() evaluates the density here, but may be asked again after an interruption.
      state_.counts.evaluations += scene_->about().estimated ? 0 : 1;
    }
  }
  return true;
}

bool Chain::fill_block(const Layer& layer, Deadline& deadline) {
  Block& open = state_.open;
  if (open.serial != layer.serial || open.generation != layer.generation) {
    open = {layer.serial, layer.generation, {}, {}};
  }
  open.states.reserve(static_cast<std::size_t>(layer.size) * scene_->dimension());
  open.log_weights.reserve(static_cast<std::size_t>(layer.size));
  while (std::ssize(open.log_weights) < layer.size) {
    if (deadline.passed()) return false;
    const Step done = step();
    ++state_.counts.sampling_steps;
    state_.counts.divergences += done.divergent ? 1 : 0;
    if (++state_.unkept < layer.thin) continue;
    state_.unkept = 0;
    open.states.insert(open.states.end(), state_.position.begin(), state_.position.end());
    open.log_weights.push_back(done.log_weight.value_or(0));
  }
  database_.add(std::exchange(open, {}), HeldBlock::Unsaved::all);
  return true;
}

bool Chain::advance(const Goal& goal, Deadline& deadline) {
  database_.delete_before(goal.oldest_serial());
  const auto derive = [&] {
    return database_.bridge(*scene_, *region_, goal, state_.counts, deadline) &&
           database_.evaluate(*scene_, deadline);
  };
  if (!derive() || !run_window(goal.window, deadline)) return false;
  for (std::size_t l = database_.blocks().size(); l < goal.layers.size(); ++l) {
    state_.trace = {};
    if (!fill_block(goal.layers[l], deadline) || !derive()) return false;
  }
  return true;
}

Weights Chain::report(bool with_trace) const {
  Weights report =
      weigh(database_, *scene_, scene_->setup().chains_in(part(), scene_->grid().parts()));
  report.counts = state_.counts;
  report.tuning_steps = kernel_->tuning_steps();
  if (with_trace) {
    const std::size_t dimension = scene_->dimension();
    std::vector<double> row(scene_->columns().real_valued());
    report.traces.resize(row.size() + 1);
    Rng rng = stream(scene_->setup(), Purpose::trace, id(), state_.window);
    kernels::BadPoints counted_before;
    const kernels::Density density(scene_->target(), counted_before);
    for (View rest = state_.trace; !rest.empty(); rest = rest.subspan(dimension)) {
      scene_->columns().evaluate(rest.first(dimension), rng, row);
      for (std::size_t q = 0; q < row.size(); ++q) report.traces[q].push_back(row[q]);
      report.traces.back().push_back(density(rest.first(dimension)));
    }
    if (scene_->setup().bridged) add_free_states(report);
    report.moved = any_differ(state_.trace, dimension);
  }
  report.moved = report.moved || region_->single_point();
  return report;
}

void Chain::add_free_states(Weights& report) const {
  const std::size_t dimension = scene_->dimension();
  const kernels::Transform transform = region_->transform();
  report.free_states.resize(state_.trace.size());
  std::vector<double> x(dimension);
  for (std::size_t i = 0; i < state_.trace.size() / dimension; ++i) {
    const MutableView free = MutableView(report.free_states).subspan(i * dimension, dimension);
    transform.from_box(View(state_.trace).subspan(i * dimension, dimension), free);
    report.free_heights.push_back(report.traces.back()[i] + transform.to_box(free, x));
  }
}

void Chain::commit(const Scene& next, const Change& change, bool keep_samples) {
  database_.commit(keep_samples, state_.counts);
  const bool same_size = next.dimension() == scene_->dimension();
  const std::vector<double> tuning = kernel_->save();
  Rng rng = stream(next.setup(), Purpose::start, id());
  std::vector<double> hint = state_.position;
  if (change.kind == Change::Kind::transit || change.kind == Change::Kind::restart) {
    hint.assign(change.apply ? next.dimension() : 0, 0);
    if (change.apply) change.apply(state_.position, hint, rng);
  }
  enter(next);
  state_.position = find_start(next, *region_, hint, rng, state_.counts);
  state_.trace = {};
  state_.open = {};
  if (same_size) kernel_->load(tuning);
  kernel_->place(state_.position);
}

SavedChain Chain::save() {
  SavedChain saved{state_, database_.take_unsaved()};
  saved.state.random = rng_.position();
  saved.state.kernel = kernel_->save();
  return saved;
}

}  // namespace shingle::engine
