#include "samplers/population/fit_stage.hpp"

#include <algorithm>
#include <deque>

#include "engine/rules/checks.hpp"
#include "engine/rules/warm_up.hpp"
#include "engine/worker/streams.hpp"
#include "math/stats/weights.hpp"
#include "samplers/population/candidate_chain.hpp"
#include "samplers/population/free_calls.hpp"
#include "samplers/population/transport_fit.hpp"

namespace shingle::engine {
namespace {

// Of the first batch after heavy weights, for the place where the heaviest lay.
constexpr double share_for_heaviest = 0.2;
constexpr std::size_t typical_points = 1000;
constexpr std::size_t outposts_of_transport = 256;
// On one target. Each has twice the batches of the last.
constexpr std::int64_t most_refits = 3;
// Layers are drawn together up to so many samples, which bounds the cache.
constexpr std::int64_t samples_at_once = 1 << 16;

std::optional<fit::Population> transported(FreeCalls& calls, const FitState& before, Rng& rng) {
  const FreeSpace& space = calls.space();
  std::vector<double> start;
  std::vector<double> steps;
  for (const fit::Conditional& each : space.reference(rng).map) {
    start.push_back(each.centre);
    steps.push_back(each.unit);
  }
  if (!before.transport.empty()) before.transport.place(std::vector(start.size(), 0.0), start);
  std::vector<double> outposts;
  for (std::size_t i = 0; i < outposts_of_transport; ++i)
    std::ranges::copy(space.search_start({}, rng), std::back_inserter(outposts));
  return fit::transport_population(start, steps, outposts, calls.runner(), rng);
}

/// From the last proposal if there is one, and else or if that fails from afar.
std::optional<fit::Population> population_for(Run& run, const FitState& before, std::int64_t refits,
                                              Rng& rng) {
  FreeCalls calls(run, "fitting");
  const FreeSpace& space = calls.space();
  // A second transport map would be the same as the first.
  if (!can_fit(run.target(), false))
    return refits == 0 ? transported(calls, before, rng) : std::nullopt;
  fit::Journey journey{before.proposal,
                       fit::batches_for(space.dimension(), run.state().setup.chains),
                       calls.runner(), std::bind_front(&FreeCalls::foretell, &calls),
                       [&](const fit::Cloud& cloud) { run.note(calls.sketch_of(cloud)); }};
  journey.batches.awaited <<= refits;
  const auto search_start = std::bind_front(&FreeSpace::search_start, &space);
  if (!before.proposal.empty()) {
    if (refits > 0)
      journey.reference.add_component(before.proposal.component_at(before.heaviest.point),
                                      share_for_heaviest);
    // No carry has searched for new modes on behalf of a proposal that was merely inherited.
    if (refits > 0 || before.multimodal || before.generation < 0)
      journey.search_start = search_start;
    if (auto population = fit::temper(journey, rng)) return population;
  }
  journey.reference = space.reference(rng);
  journey.search_start = search_start;
  return fit::temper(journey, rng);
}

/// Empty if the log density is too coarse to sample by.
std::optional<FitState> frozen(fit::Population population, const FreeSpace& space,
                               std::size_t chains, Rng& rng) {
  FitState fit{.proposal = std::move(population.proposal),
               .log_evidence = population.log_evidence,
               .outskirts = infinity,
               .transport = std::move(population.transport)};
  fit.transport_share = fit.transport.empty() ? 0 : 1;
  const CandidateSource source(fit);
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

std::span<const Layer> next_layers(const Run& run, const FitState& fit) {
  const std::vector<Layer>& layers = run.parts()[0].goal.layers;
  const auto first = std::ranges::lower_bound(layers, fit.next_serial, {}, &Layer::serial);
  auto last = first;
  for (std::int64_t samples = 0; last != layers.end() && samples < samples_at_once; ++last) {
    samples += last->size * std::ssize(fit.chains);
    // Layers that the budget cuts short give no samples.
    if (last != first && samples + std::ssize(fit.chains) > run.calls_left().least()) break;
  }
  return {first, last};
}

}  // namespace

bool fit_proposal(Run& run, FitState& state) {
  const Setup& setup = run.state().setup;
  const FitState& before = state;
  const std::int64_t refits = before.generation == setup.generation ? before.refits + 1 : 0;
  const FreeSpace space(run.target());
  Rng rng = stream(setup, Purpose::fit, 0, refits);
  std::optional<FitState> fit;
  if (refits <= most_refits && !before.unbounded) {
    if (auto population = population_for(run, before, refits, rng)) {
      state.multimodal = state.multimodal || population->multimodal;
      fit = frozen(std::move(*population), space, setup.chains, rng);
    }
  }
  if (!fit) return false;
  fit->multimodal = before.multimodal;
  fit->generation = setup.generation;
  fit->refits = refits;
  fit->rare = before.rare;
  fit->next_serial = run.parts()[0].next_serial;
  state = std::move(*fit);
  run.close_cache();
  run.follow(std::vector{warmed_up(run.parts()[0], setup.revealed)});
  return true;
}

bool draw_layers(Run& run, FitState& state) {
  const std::span<const Layer> layers = next_layers(run, state);
  if (layers.empty()) return false;
  const FreeSpace space(run.target());
  FitState fit = state;
  const CandidateSource source(fit);
  std::deque<CandidateChain> chains;
  std::vector<Task> tasks;
  for (std::size_t id = 0; id < fit.chains.size(); ++id) {
    tasks.emplace_back(std::bind_front(
        &CandidateChain::next, &chains.emplace_back(run.target(), space, fit, source, id, layers)));
  }
  TaskRunner stage = run.open_cache();
  run.call_model(stage, tasks, "sampling");

  const auto log_ratio = [&](const Position& at) {
    return at.point.empty()
               ? -infinity
               : at.log_density - source.densities(at.point, source.bulk_densities(at.point))[0];
  };
  order::Deposit deposit;
  Counts counts;
  for (std::size_t id = 0; id < chains.size(); ++id) {
    CandidateChain::Yield yield = std::move(chains[id]).finish();
    deposit.blocks.push_back(std::move(yield.blocks));
    counts += yield.counts;
    fit.chains[id] = std::move(yield.position);
    if (log_ratio(yield.heaviest) > log_ratio(fit.heaviest)) fit.heaviest = yield.heaviest;
    fit.unbounded = fit.unbounded || yield.unbounded;
  }
  fit.next_serial = layers.back().serial + 1;
  run.workers().command(std::move(deposit));
  state = std::move(fit);
  run.close_cache(counts);
  return true;
}

}  // namespace shingle::engine
