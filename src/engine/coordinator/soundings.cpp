#include "engine/coordinator/soundings.hpp"

#include <algorithm>
#include <cmath>

#include "engine/control/checks.hpp"
#include "engine/coordinator/draws.hpp"
#include "engine/coordinator/wording.hpp"
#include "engine/worker/start.hpp"
#include "engine/worker/streams.hpp"
#include "stats/numeric.hpp"
#include "stats/weights.hpp"

namespace shingle::engine {
namespace {

// Noise in half of the space escapes once in 4,000 runs.
constexpr std::size_t points_for_noise = 12;

// A sample is moved by this share of the gap between two others, which widens a normal by a ninth.
// So the share of moved points that fail is near the mass behind a wall, and above it in a tail.
constexpr double nudge = 0.35;
// Enough points are tried that a mass at the limit would show so many failures.
constexpr double failures_at_limit = 3;
constexpr std::size_t points_in_round = 256;

std::vector<Answer> try_at(Run& run, std::vector<double> states, std::size_t first, Counts& spent) {
  run.heartbeat("checking the model");
  std::vector<Answer> answers;
  for (ChainReport& report : run.workers().command(order::Try{std::move(states), first}).reports) {
    const Answer& answer =
        answers.emplace_back(std::get<std::vector<Answer>>(report.content).at(0));
    ++spent.evaluations;
    if (answer.fault == Answer::Fault::failed) spent.bad.note_failure(answer.message);
  }
  return answers;
}

bool seeks_noise(const Run& run) {
  return !run.state().noise && !run.target().about().estimated && !run.target().own_kernel();
}

void compare_calls(Run& run, const std::vector<double>& states, std::size_t least_valid) {
  const std::size_t dimension = run.target().dimension();
  Counts spent;
  std::vector<double> valid;
  std::vector<double> firsts;
  for (std::size_t i = 0; const Answer& answer : try_at(run, states, 0, spent)) {
    const View x = View(states).subspan(i++ * dimension, dimension);
    if (!std::isfinite(answer.log_density)) continue;
    valid.insert(valid.end(), x.begin(), x.end());
    firsts.push_back(answer.log_density);
  }
  std::optional<double> noise;
  if (firsts.size() >= least_valid) {
    noise = 0;
    for (std::size_t i = 0; const Answer& again : try_at(run, std::move(valid), 0, spent)) {
      const double first = firsts[i++];
      if (std::isfinite(again.log_density) && !same_but_for_rounding(first, again.log_density))
        noise = std::max(*noise, std::abs(again.log_density - first));
    }
  }
  run.note_noise(noise, spent);
  if (noise > 0) run.observer().remark(of_noise(*noise));
}

/// Equally weighted, with those of a chain together.
Points typical_states(const Run& run, std::optional<std::size_t> event, std::size_t count) {
  const Draws draws = gather_states(run, event);
  Points points;
  for (const std::size_t i : stats::resample(draws.weights, count))
    points.emplace_back(draws.row(i).begin(), draws.row(i).end());
  return points;
}

/// Appends a point beside points[i], in coordinates that keep it within the parameters' ranges.
void add_nudged(const Target& target, const Points& points, std::size_t i, std::size_t reach,
                Rng& rng, std::vector<double>& states) {
  const kernels::Transform& transform = target.transform();
  const auto free = [&](std::size_t at) {
    std::vector<double> point(transform.size());
    transform.from_box(points[at], point);
    return point;
  };
  // Near in the list, so mostly of the same chain and mode.
  const auto neighbour = [&] {
    return free(std::min(i, points.size() - reach) + rng.below(reach));
  };
  std::vector<double> moved = free(i);
  const std::vector<double> one = neighbour();
  const std::vector<double> other = neighbour();
  for (std::size_t j = 0; j < moved.size(); ++j) {
    const Parameter& parameter = target.about().parameters[transform.places()[j]];
    moved[j] += nudge * (one[j] - other[j]);
    if (!parameter.integer) continue;
    moved[j] = std::clamp(std::floor(moved[j] + rng.uniform()), std::ceil(parameter.range.lower),
                          std::floor(parameter.range.upper));
  }
  std::vector<double> x = points[i];
  if (!(transform.to_box(moved, x) > -infinity)) x = points[i];
  states.insert(states.end(), x.begin(), x.end());
}

std::optional<cause::Failures> failures_beside(Run& run, std::optional<std::size_t> event,
                                               double effective_size, Counts& spent) {
  const auto count =
      static_cast<std::size_t>(ceiling(failures_at_limit / most_missed_mass(effective_size)));
  const Points points = typical_states(run, event, count);
  const std::size_t reach = std::max<std::size_t>(1, points.size() / run.state().setup.chains);
  Rng rng = stream(run.state().setup, Purpose::sounding, event ? 2 + *event : 1);
  cause::Failures found{.event = event};
  // Each round takes points from all over, so that one is enough where failures are common.
  const std::size_t rounds = (points.size() + points_in_round - 1) / points_in_round;
  for (std::size_t round = 0; round < rounds; ++round) {
    std::vector<double> states;
    for (std::size_t i = round; i < points.size(); i += rounds)
      add_nudged(run.target(), points, i, reach, rng, states);
    const auto answers = try_at(run, std::move(states), round * points_in_round, spent);
    found.tried += std::ssize(answers);
    found.failed += std::ranges::count(answers, Answer::Fault::failed, &Answer::fault);
    if (real(found.failed) > failures_at_limit) return found;
  }
  return {};
}

}  // namespace

void sound_noise(Run& run) {
  if (!seeks_noise(run)) return;
  Rng rng = stream(run.state().setup, Purpose::sounding, 0);
  std::vector<double> states;
  for (std::size_t i = 0; i < points_for_noise; ++i)
    std::ranges::copy(usual_start(run.target(), rng), std::back_inserter(states));
  compare_calls(run, states, points_for_noise / 2);
}

void sound_noise_in_samples(Run& run) {
  if (!seeks_noise(run)) return;
  std::vector<double> states;
  for (const auto& x : typical_states(run, {}, points_for_noise))
    states.insert(states.end(), x.begin(), x.end());
  compare_calls(run, states, 0);
}

std::optional<cause::Failures> sound_failures(Run& run, Counts& spent) {
  if (run.counts().bad.failures == 0) return {};
  double size = 0;
  for (const Ledger& ledger : run.ledgers()) size += ledger.ess();
  if (auto found = failures_beside(run, {}, size, spent)) return found;
  // Under a relative bound, a mass that is nothing to the whole may be much of an event.
  const Estimands& estimands = run.target().estimands();
  for (std::size_t e = 0; run.bounds().relative && e < estimands.events().size(); ++e) {
    const EstimateIndex q = estimands.of_event(e);
    const double hits = square(run.assessment().mean(q) / run.assessment().errors[q]);
    if (!(hits > 1 && hits < size)) continue;
    if (auto found = failures_beside(run, e, hits, spent)) return found;
  }
  return {};
}

}  // namespace shingle::engine
