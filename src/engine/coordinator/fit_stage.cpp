#include <algorithm>
#include <deque>

#include "engine/control/checks.hpp"
#include "engine/control/fitting.hpp"
#include "engine/control/warm_up.hpp"
#include "engine/coordinator/free_calls.hpp"
#include "engine/coordinator/pool_chain.hpp"
#include "engine/coordinator/stages.hpp"
#include "engine/worker/streams.hpp"
#include "fit/framing.hpp"
#include "stats/weights.hpp"

namespace shingle::engine {
namespace {

// Of the first batch after heavy weights, for the place where the heaviest lay.
constexpr double share_for_heaviest = 0.2;
constexpr std::size_t typical_points = 1000;
constexpr std::size_t outposts_of_frame = 256;
// Only for the time left: what sampling takes at the default bound, from a fair fit.
constexpr double usual_draws = 7000;
// Layers are drawn together up to so many samples, which bounds the journal.
constexpr std::int64_t samples_at_once = 1 << 16;

std::optional<fit::Population> framed(FreeCalls& calls, const FitState& before, Rng& rng) {
  const FreeSpace& space = calls.space();
  std::vector<double> start;
  std::vector<double> steps;
  for (const fit::Conditional& each : space.reference(rng).map) {
    start.push_back(each.centre);
    steps.push_back(each.unit);
  }
  if (!before.frame.empty()) before.frame.place(std::vector(start.size(), 0.0), start);
  std::vector<double> outposts;
  for (std::size_t i = 0; i < outposts_of_frame; ++i)
    std::ranges::copy(space.scout_start({}, rng), std::back_inserter(outposts));
  return fit::framed_population(start, steps, outposts, calls.runner(), rng);
}

/// From the last proposal if there is one, and else or if that fails from afar.
std::optional<fit::Population> population_for(Run& run, std::int64_t refits, Rng& rng) {
  const FitState& before = run.state().fit;
  FreeCalls calls(run, "fitting", usual_draws);
  const FreeSpace& space = calls.space();
  // A second frame would be the same as the first.
  if (!can_fit(run.target(), false)) return refits == 0 ? framed(calls, before, rng) : std::nullopt;
  fit::Journey journey{before.proposal,
                       fit::batches_for(space.dimension(), run.state().setup.chains),
                       calls.runner(), std::bind_front(&FreeCalls::foretell, &calls)};
  journey.batches.awaited <<= refits;
  const auto scout_start = std::bind_front(&FreeSpace::scout_start, &space);
  if (!before.proposal.empty()) {
    if (refits > 0)
      journey.reference.patch(before.proposal.patch_at(before.heaviest.point), share_for_heaviest);
    // No carry has searched for new modes on behalf of a proposal that was merely inherited.
    if (refits > 0 || run.state().multimodal || before.generation < 0)
      journey.scout_start = scout_start;
    if (auto population = fit::temper(journey, rng)) return population;
  }
  journey.reference = space.reference(rng);
  journey.scout_start = scout_start;
  return fit::temper(journey, rng);
}

/// Empty if the log density is too coarse to sample by.
std::optional<FitState> frozen(fit::Population population, const FreeSpace& space,
                               std::size_t chains, Rng& rng) {
  FitState fit{.proposal = std::move(population.proposal),
               .log_evidence = population.log_evidence,
               .outskirts = infinity,
               .frame = std::move(population.frame)};
  fit.frame_share = fit.frame.empty() ? 0 : 1;
  const PoolSource source(fit);
  std::vector<Position> typical;
  std::vector<double> own_values;
  for (const std::size_t i :
       stats::resample(population.weights, std::max(typical_points, 4 * chains))) {
    const View point = View(population.points).subspan(i * space.dimension(), space.dimension());
    typical.push_back({{point.begin(), point.end()}, population.log_densities[i]});
    own_values.push_back(population.log_densities[i] - space.place(point).log_jacobian);
    fit.outskirts = std::min(fit.outskirts, source.bulk_densities(point)[0]);
  }
  if (lost_to_rounding(own_values)) return {};
  while (fit.chains.size() < chains) fit.chains.push_back(typical[rng.below(typical.size())]);
  fit.heaviest = typical[0];
  return fit;
}

std::span<const Layer> next_layers(const RunState& state) {
  const std::vector<Layer>& layers = state.control.parts[0].goal.layers;
  const auto first = std::ranges::lower_bound(layers, state.fit.next_serial, {}, &Layer::serial);
  auto last = first;
  for (std::int64_t samples = 0; last != layers.end() && samples < samples_at_once; ++last)
    samples += last->size * std::ssize(state.fit.chains);
  return {first, last};
}

/// Those of the goal, or those that the bound seems to need if they are more.
double draws_ahead(const Run& run) {
  double planned = 0;
  double drawn = 0;
  for (const Layer& layer : run.parts()[0].goal.layers) {
    (layer.serial < run.state().fit.next_serial ? drawn : planned) +=
        real(layer.size) * real(run.state().setup.chains);
  }
  const double growth = square(run.ratio() / run.options().control.pause_share);
  return std::fmax(planned, drawn > 0 ? drawn * (growth - 1) : usual_draws);
}

}  // namespace

Next fit_proposal(Run& run) {
  const Setup& setup = run.state().setup;
  const FitState& before = run.state().fit;
  const std::int64_t refits = before.generation == setup.generation ? before.refits + 1 : 0;
  const FreeSpace space(run.target());
  Rng rng = stream(setup, Purpose::fit, 0, refits);
  std::optional<FitState> fit;
  if (may_refit(before, refits)) {
    if (auto population = population_for(run, refits, rng)) {
      if (population->multimodal) run.note_modes();
      fit = frozen(std::move(*population), space, setup.chains, rng);
    }
  }
  if (!fit) {
    run.observer().remark("no proposal fits this target, so it is left to plain chains");
    run.give_up_fit();
    return Phase::open;
  }
  fit->generation = setup.generation;
  fit->refits = refits;
  fit->rare = before.rare;
  fit->next_serial = run.parts()[0].next_serial;
  run.follow(std::move(*fit), {.steps = run.journal().calls()});
  run.follow(std::vector{after_fit(run.parts()[0], setup.revealed)});
  return working_phase(run.state());
}

bool draw_layers(Run& run) {
  const std::span<const Layer> layers = next_layers(run.state());
  if (layers.empty()) return false;
  const FreeSpace space(run.target());
  FitState fit = run.state().fit;
  const PoolSource source(fit);
  std::deque<PoolChain> chains;
  std::vector<Errand> errands;
  for (std::size_t id = 0; id < fit.chains.size(); ++id) {
    errands.emplace_back(std::bind_front(
        &PoolChain::next, &chains.emplace_back(run.target(), space, fit, source, id, layers)));
  }
  Errands stage = run.open_journal();
  run.call_model(stage, errands, "sampling", draws_ahead(run));

  const auto log_ratio = [&](const Position& at) {
    return at.point.empty()
               ? -infinity
               : at.log_density - source.densities(at.point, source.bulk_densities(at.point))[0];
  };
  order::Deposit deposit;
  Counts counts;
  for (std::size_t id = 0; id < chains.size(); ++id) {
    PoolChain::Yield yield = std::move(chains[id]).finish();
    deposit.blocks.push_back(std::move(yield.blocks));
    counts += yield.counts;
    fit.chains[id] = std::move(yield.position);
    if (log_ratio(yield.heaviest) > log_ratio(fit.heaviest)) fit.heaviest = yield.heaviest;
    fit.unbounded = fit.unbounded || yield.unbounded;
  }
  fit.next_serial = layers.back().serial + 1;
  run.workers().command(std::move(deposit));
  run.follow(std::move(fit), counts);
  return true;
}

}  // namespace shingle::engine
