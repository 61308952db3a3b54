// A rough answer from the first few hundred calls: a local optimisation, a Laplace approximation,
// and some steps of adaptive importance sampling. It has made no search for other modes.
#include "engine/worker/streams.hpp"
#include "math/mixtures/mixture.hpp"
#include "samplers/population/free_calls.hpp"
#include "samplers/population/peaks.hpp"
#include "samplers/population/tempering.hpp"

namespace shingle::engine {
namespace {

// Each grows by so many for each dimension.
constexpr std::pair<std::size_t, std::size_t> starts_screened{24, 6};
constexpr std::pair<std::size_t, std::size_t> draws_in_step{120, 20};
// So many of the best starts get a few strides, and then the highest goes on alone.
constexpr std::size_t rival_optimisers = 3;
constexpr int strides_of_rivals = 8;
constexpr std::size_t laplace_draws = 400;
// A Laplace approximation takes the square of this in calls.
constexpr std::size_t most_sketched_dimensions = 32;

bool can_sketch(const Target& target) {
  return can_fit(target) && target.continuous() &&
         target.transform().size() <= most_sketched_dimensions;
}

std::optional<fit::Peak> best_peak(FreeCalls& calls, Rng& rng) {
  const std::size_t size = calls.space().dimension();
  const fit::Component outline = calls.space().outline(rng);
  std::vector<double> points = outline.centre;
  calls.space().scatter({}, starts_screened.first + starts_screened.second * size - 1, rng, points);
  fit::Starts starts;
  for (const fit::Index i :
       fit::falling_order(calls.log_densities(points)) | std::views::take(rival_optimisers))
    starts.emplace_back(points.begin() + i * std::ssize(outline.centre),
                        points.begin() + (i + 1) * std::ssize(outline.centre));
  return fit::highest_peak(starts, {{outline}}, strides_of_rivals, calls.runner());
}

void explore(Run& run, Sketch& sketch) {
  FreeCalls calls(run, "sketching");
  Rng rng = stream(run.state().setup, Purpose::sketch, 0);
  const std::optional<fit::Peak> found = best_peak(calls, rng);
  if (!found) return;
  const fit::Component& peak = found->shape;
  const std::size_t size = peak.centre.size();
  const auto show = [&](const fit::Cloud& cloud) { sketch = calls.space().sketch_of(cloud); };

  const std::vector<double> draws = fit::draws_from({{peak}, 0}, laplace_draws, rng);
  show({fit::as_matrix(draws, size), fit::Column::Ones(laplace_draws)});

  fit::Journey journey{
      fit::product_of(peak.centre, fit::as_vector(fit::root_of(peak).rowwise().norm()), {}),
      {},
      {draws_in_step.first + draws_in_step.second * size},
      calls.runner(),
      {},
      show};
  journey.reference.add_component(peak, 0.8);
  fit::Tempering tempering(journey, rng);
  if (tempering.run()) static_cast<void>(tempering.settle(true));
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
      state.noise > 0 || run.target().own_kernel() != nullptr || !can_sketch(run.target()))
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
