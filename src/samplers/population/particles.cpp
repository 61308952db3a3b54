#include "samplers/population/particles.hpp"

#include "math/mixtures/mixture.hpp"
#include "math/stats/numeric.hpp"
#include "samplers/population/stacking.hpp"

namespace shingle::fit {
namespace {

constexpr double best_acceptance = 0.3;
// The correlation with the last states that were kept, at which the next are.
constexpr double forgotten_enough = 0.3;

}  // namespace

Moved move_particles(Evaluated particles, Proposal shape, const Proposal& reference,
                     const MoveGoal& goal, const Runner& run, Rng& rng) {
  const auto log_ratios = [&](const Evaluated& at) -> Column {
    return goal.beta * at.log_densities + (1 - goal.beta) * log_density(reference, at.points) -
           log_density(shape.mixture, at.points);
  };
  const Index count = particles.points.rows();
  const std::size_t size = shape.dimension();
  Column ratios = log_ratios(particles);
  Moved moved;
  std::vector<double> counts;
  // Each particle's place among the states, until it moves.
  Eigen::Array<Index, Eigen::Dynamic, 1> places = decltype(places)::Constant(count, -1);
  double memory = 1;
  for (bool last = false; !last;) {
    std::vector<double> points(static_cast<std::size_t>(count) * size);
    Column strides(count);
    for (Index i = 0; i < count; ++i) {
      strides[i] =
          shape.step(as_vector(particles.points.row(i).transpose()),
                     MutableView(points).subspan(static_cast<std::size_t>(i) * size, size), rng);
    }
    const Evaluated trials = evaluated_at(points, size, run);
    const Column trial_ratios = log_ratios(trials);
    double accepted = 0;
    double forgotten = 0;
    for (Index i = 0; i < count; ++i) {
      if (!(trial_ratios[i] - ratios[i] > std::log(rng.uniform()))) continue;
      particles.points.row(i) = trials.points.row(i);
      particles.log_densities[i] = trials.log_densities[i];
      ratios[i] = trial_ratios[i];
      places[i] = -1;
      accepted += 1 / real(count);
      forgotten += (1 - std::sqrt(1 - square(strides[i]))) / real(count);
    }
    shape.stride = std::min(1.0, shape.stride * std::exp(2 * (accepted - best_acceptance)));
    moved.calls += real(count);
    last = moved.calls >= goal.calls;
    if ((memory *= 1 - forgotten) > forgotten_enough && !last) continue;
    memory = 1;
    const std::vector<Index> fresh = rows_where(places < 0);
    moved.states.append(particles.rows(fresh));
    for (const Index i : fresh) {
      places[i] = std::ssize(counts);
      counts.push_back(0);
    }
    for (const Index place : places) ++counts[static_cast<std::size_t>(place)];
    moved.counts = as_matrix(counts, 1);
    last = last || effective_size(moved.counts) >= goal.states;
  }
  moved.stride = shape.stride;
  return moved;
}

}  // namespace shingle::fit
