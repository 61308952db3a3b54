// A rough answer from the first few hundred calls: a local optimisation, a Laplace approximation,
// and some steps of adaptive importance sampling. It has made no search for other modes.
#include "engine/worker/streams.hpp"
#include "math/mixtures/mixture.hpp"
#include "samplers/population/free_calls.hpp"
#include "samplers/population/tempering.hpp"
#include "search/batch_optimiser.hpp"

namespace shingle::engine {
namespace {

// Each grows by so many for each dimension.
constexpr std::pair<std::size_t, std::size_t> starts_screened{24, 6};
constexpr std::pair<std::size_t, std::size_t> draws_in_step{120, 20};
// So many of the best starts get a few strides, and then the highest goes on alone.
constexpr std::size_t rival_optimisers = 3;
constexpr int strides_of_rivals = 8;
constexpr std::size_t laplace_draws = 400;

/// Empty if no start has a density.
std::optional<fit::BatchOptimiser> best_optimiser(FreeCalls& calls, Rng& rng) {
  const std::size_t size = calls.space().dimension();
  fit::Component transport{1, {}, std::vector<double>(size * size)};
  for (const fit::Conditional& each : calls.space().reference(rng).map) {
    transport.root[transport.centre.size() * (size + 1)] = each.unit;
    transport.centre.push_back(each.centre);
  }
  std::vector<double> starts = transport.centre;
  for (std::size_t i = 1; i < starts_screened.first + starts_screened.second * size; ++i)
    std::ranges::copy(calls.space().search_start({}, rng), std::back_inserter(starts));
  const std::vector<double> levels = calls.log_densities(starts);

  std::vector<fit::BatchOptimiser> optimisers;
  for (const fit::Index i : fit::falling_order(levels) | std::views::take(rival_optimisers)) {
    const auto place = static_cast<std::size_t>(i);
    if (levels[place] > -infinity)
      optimisers.emplace_back(View(starts).subspan(place * size, size), transport);
  }
  if (optimisers.empty()) return {};
  std::vector<fit::Task> tasks;
  for (fit::BatchOptimiser& optimiser : optimisers)
    tasks.push_back(optimiser.optimising(strides_of_rivals));
  calls.runner()(tasks);
  return std::ranges::max(optimisers, {}, &fit::BatchOptimiser::log_density);
}

void explore(Run& run, Sketch& sketch) {
  FreeCalls calls(run, "sketching");
  Rng rng = stream(run.state().setup, Purpose::sketch, 0);
  std::optional<fit::BatchOptimiser> optimiser = best_optimiser(calls, rng);
  if (!optimiser) return;
  const fit::Component peak = optimiser->laplace(calls.runner()).shape;
  const std::size_t size = peak.centre.size();
  const auto show = [&](const fit::Cloud& cloud) { sketch = calls.sketch_of(cloud); };

  std::vector<double> draws(laplace_draws * size);
  for (std::size_t at = 0; at < draws.size(); at += size)
    fit::draw(fit::Mixture{{peak}, 0}, rng, MutableView(draws).subspan(at, size));
  show({fit::as_matrix(draws, size), fit::Column::Ones(laplace_draws)});

  fit::Journey journey{
      fit::product_of(peak.centre, fit::as_vector(fit::root_of(peak).rowwise().norm())),
      {draws_in_step.first + draws_in_step.second * size},
      calls.runner(),
      {},
      show};
  journey.reference.add_component(peak, 0.8);
  static_cast<void>(fit::temper(journey, rng));
}

void derive_for(Sketch& sketch, Run& run) {
  if (!run.target().keeps_quantities()) return;
  const bool with_density = run.target().about().derives_by_density;
  const Calls left = run.calls_left();
  if (std::ssize(sketch.points) > (with_density ? left.least() : left.derivations)) return;
  std::vector<Question> questions;
  for (const Evaluation& point : sketch.points)
    questions.push_back({point.point, -infinity, with_density ? Want::density : Want::quantities});
  for (std::size_t i = 0; Answer & answer : run.evaluate(questions, "sketching"))
    sketch.points[i++].quantities = std::move(answer.quantities);
}

}  // namespace

void sketch_first(Run& run) {
  const RunState& state = run.state();
  const bool has_samples = std::ranges::max(run.ledgers(), {}, &Ledger::samples).samples() > 0;
  // A replay that is stopped keeps its last finished target.
  const bool replaying = run.options().replay && state.setup.generation > 0;
  if (!run.options().max_calls || state.sketch.complete || has_samples || replaying ||
      state.noise > 0 || run.target().own_kernel() != nullptr || !can_fit(run.target(), false))
    return;
  Sketch sketch;
  try {
    explore(run, sketch);
    sketch.complete = true;
  } catch (const OutOfCalls&) {
    sketch.complete = false;
  }
  derive_for(sketch, run);
  run.follow(std::move(sketch));
  if (!state.sketch.complete) throw OutOfCalls{};
  run.close_cache({});
}

}  // namespace shingle::engine
