#include "samplers/population/fit_stage.hpp"

#include <algorithm>
#include <deque>

#include "engine/rules/checks.hpp"
#include "engine/worker/streams.hpp"
#include "math/mixtures/mixture.hpp"
#include "math/stats/weights.hpp"
#include "samplers/aptitude.hpp"
#include "samplers/population/audit.hpp"
#include "samplers/population/candidate_chain.hpp"
#include "samplers/population/free_calls.hpp"
#include "samplers/population/peaks.hpp"
#include "samplers/population/transport_fit.hpp"

namespace shingle::engine {
namespace {

// Of the first batch after heavy weights, for the place where the heaviest lay.
constexpr double share_for_heaviest = 0.2;
constexpr std::size_t typical_points = 1000;
constexpr std::size_t outposts_of_transport = 256;
// In more dimensions, a target whose events are sought is first tried as a product.
constexpr std::size_t most_tempered_for_events = 32;
// Effective samples for each call: about that of local moves.
constexpr double efficiency_of_move = 0.01;
constexpr double most_moves_per_draw = 4;
// Past these, the target is likely to have no integral. The reach is in the region's widest scale.
constexpr std::int64_t most_refits = 8;
constexpr double reach_in_units = 1e7;
// Of the mass. A lighter peak is not worth the samples that a new fit would cost.
constexpr double least_share_within = 2e-3;
constexpr double least_share_apart = 1e-5;
// Layers are drawn together up to so many samples, which bounds the cache.
constexpr std::int64_t samples_at_once = 1 << 16;

std::optional<fit::Population> transported(FreeCalls& calls, const FitState& before, Rng& rng) {
  const fit::Component outline = calls.space().outline(rng);
  std::vector<double> start = outline.centre;
  if (!before.transport.empty()) before.transport.place(std::vector(start.size(), 0.0), start);
  std::vector<double> outposts;
  calls.space().scatter({}, outposts_of_transport, rng, outposts);
  return fit::transport_population(start, fit::as_vector(fit::root_of(outline).diagonal()),
                                   outposts, calls.runner(), rng);
}

// The slowest of some thousand calls can take twenty times the mean.
fit::Batches batches_for(std::size_t dimension, std::size_t chains) {
  const std::size_t awaited = 600 + 140 * dimension;
  return {awaited, std::clamp(24 * chains, awaited, 3 * awaited) - awaited};
}

/// A carry has looked for new modes, but not on behalf of a proposal that was merely inherited.
bool is_audited(const FitState& fit, double effort) {
  return !fit.proposal.empty() && fit.findings.effort >= effort && fit.findings.new_peaks.empty() &&
         (fit.refits > 0 || (!fit.multimodal && fit.generation >= 0));
}

/// Those of the cover that this one has replaced.
fit::Starts known_modes(const Run& run, const FreeSpace& space) {
  fit::Starts starts;
  const auto* const state = std::get_if<ModesState>(&run.state().cover);
  std::vector<double> x(run.target().dimension());
  for (const Mode& mode : state == nullptr ? std::span<const Mode>() : state->modes) {
    run.target().transform().to_box(mode.peak.point, x);
    starts.push_back(space.point_of(x));
  }
  return starts;
}

/// From the last proposal if there is one. It notes in `fit` what the audit has done.
std::optional<fit::Population> tempered(Run& run, FreeCalls& calls, FitState& fit, Rng& rng) {
  const FreeSpace& space = calls.space();
  const fit::Region region = space.region(rng);
  Findings& findings = fit.findings;
  fit::Journey journey{
      fit.proposal.empty() ? region.density : fit.proposal,
      findings.peaks,
      batches_for(space.dimension(), run.state().setup.chains),
      calls.runner(),
      std::bind_front(&FreeCalls::foretell, &calls),
      [&](const fit::Cloud& cloud) { run.note(space.sketch_of(cloud)); },
      real(1 << std::min(fit.refits, refits_for_weights)),
      reach_in_units * std::ranges::max(region.density.map, {}, &fit::Conditional::unit).unit};
  if (fit.refits > 0 && !fit.proposal.empty())
    journey.reference.add_component(fit.proposal.component_at(fit.heaviest.point),
                                    share_for_heaviest);

  fit::Tempering tempering(journey, rng);
  if (!tempering.run()) return {};
  if (!findings.new_peaks.empty()) tempering.include(findings.new_peaks);
  if (const fit::Starts starts = known_modes(run, space); !starts.empty() && fit.refits == 0) {
    tempering.include(fit::new_peaks(
        starts, {tempering.proposal(), tempering.norms(), tempering.peaks()}, calls.runner()));
  }
  const double effort = search_effort(run);
  const bool audited = is_audited(fit, effort);
  const SearchEffort done =
      fit::audit(tempering, region, audited ? 0 : effort, calls.runner(), rng);
  if (!tempering.settle(true) || tempering.has_funnel()) return {};

  if (!audited && fit.refits == 0) findings.search.reset();
  const SearchEffort before = findings.search.value_or(SearchEffort{});
  findings = {audited ? findings.effort : effort,
              SearchEffort{before.probes + done.probes, before.optimisations + done.optimisations,
                           std::min(before.smallest_basin, done.smallest_basin)},
              tempering.peaks(),
              {},
              tempering.norms()};
  fit.modes = tempering.modes();
  fit.multimodal = fit.multimodal || std::ranges::max(fit.modes) > 0 || !tempering.strays().empty();
  return fit::Population{tempering.proposal(),
                         fit::as_vector(tempering.points().points.transpose().reshaped()),
                         fit::as_vector(tempering.points().log_densities),
                         fit::as_vector(tempering.weights()),
                         findings.norms.log_evidence,
                         tempering.efficiency()};
}

std::optional<fit::Population> population_for(Run& run, FitState& fit, Rng& rng) {
  FreeCalls calls(run, "fitting", fit.circles);
  // A second transport map would be the same as the first.
  if (may_pursue(run) && fit.refits == 0 && calls.space().dimension() > most_tempered_for_events) {
    if (auto population = transported(calls, fit, rng)) return population;
  }
  if (auto population = tempered(run, calls, fit, rng)) return population;
  // A new target may lie where the last one's proposal has no draws.
  if (std::exchange(fit.proposal, {}).empty() || fit.refits > 0) return {};
  return tempered(run, calls, fit, rng);
}

/// More as the draws grow less efficient, and as their weights go on looking heavy.
std::int64_t local_moves_for(double efficiency, std::int64_t refits) {
  const double per_draw = std::max(efficiency_of_move / efficiency, real(refits - 1));
  return static_cast<std::int64_t>(std::min(most_moves_per_draw, per_draw) * candidates_in_step);
}

/// False if the log density is too coarse to sample by.
bool freeze(FitState& fit, fit::Population population, const FreeSpace& space, std::size_t chains,
            Rng& rng) {
  fit.proposal = std::move(population.proposal);
  if (fit.proposal.empty()) fit.modes.clear();
  fit.log_evidence = population.log_evidence;
  fit.outskirts = infinity;
  fit.transport = std::move(population.transport);
  fit.transport_share = fit.transport.empty() ? 0 : 1;
  fit.local_moves = local_moves_for(population.efficiency, fit.refits);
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
  if (lost_to_rounding(own_values)) return false;
  fit.chains.clear();
  while (fit.chains.size() < chains) fit.chains.push_back(typical[rng.below(typical.size())]);
  fit.heaviest = typical[0];
  return true;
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

bool may_pursue(const Run& run) {
  return cover_kind(run) == Cover::Kind::tail ||
         (cover_kind(run) != Cover::Kind::none && run.options().relative_accuracy);
}

bool refit_proposal(Run& run, FitState& state) {
  const Setup& setup = run.state().setup;
  FitState fit = state;
  fit.refits = fit.generation == setup.generation ? fit.refits + 1 : 0;
  if (fit.refits == 0) fit.findings.peaks = fit.findings.new_peaks = {};
  // A transport map does not wrap.
  if (const bool circles = !run.target().transform().periods().empty() && !may_pursue(run);
      circles != fit.circles)
    fit = {.multimodal = fit.multimodal, .circles = circles};
  if (fit.unbounded || fit.refits > most_refits) return false;
  Rng rng = stream(setup, Purpose::fit, 0, run.parts()[0].next_serial);
  auto population = population_for(run, fit, rng);
  if (!population ||
      !freeze(fit, std::move(*population), FreeSpace(run.target(), fit.circles), setup.chains, rng))
    return false;
  fit.generation = setup.generation;
  fit.next_serial = run.parts()[0].next_serial;
  state = std::move(fit);
  return true;
}

bool shows_new_mass(Run& run, FitState& fit) {
  Findings& findings = fit.findings;
  if (findings.heaviest_followed || fit.proposal.empty() ||
      fit.generation != run.state().setup.generation)
    return false;
  const fit::Coverage coverage(fit.proposal, findings.norms, findings.peaks);
  std::vector<fit::Peak> peaks;
  if (coverage.misses(fit.heaviest.point, fit.heaviest.log_density)) {
    FreeCalls calls(run, "auditing", fit.circles);
    peaks = fit::new_peaks({fit.heaviest.point}, coverage, calls.runner());
  }
  run.close_cache();
  findings.heaviest_followed = true;
  for (fit::Peak& peak : peaks) {
    const double share = std::exp(peak.log_mass - findings.norms.log_evidence);
    const bool matters =
        coverage.excess(peak.shape.centre, peak.log_density) > fit::hidden_excess &&
        share > (coverage.lies_apart(peak.shape.centre) ? least_share_apart : least_share_within);
    (matters ? findings.new_peaks : findings.peaks).push_back(std::move(peak));
  }
  return !findings.new_peaks.empty();
}

bool draw_layers(Run& run, FitState& state) {
  const std::span<const Layer> layers = next_layers(run, state);
  if (layers.empty()) return false;
  const FreeSpace space(run.target(), state.circles);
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
    if (log_ratio(yield.heaviest) > log_ratio(fit.heaviest)) {
      fit.heaviest = yield.heaviest;
      fit.findings.heaviest_followed = false;
    }
    fit.unbounded = fit.unbounded || yield.unbounded;
  }
  fit.next_serial = layers.back().serial + 1;
  run.workers().command(std::move(deposit));
  state = std::move(fit);
  run.close_cache(counts);
  return true;
}

}  // namespace shingle::engine
