#include "engine/coordinator/model_probes.hpp"

#include <algorithm>
#include <cmath>

#include "engine/coordinator/bisection.hpp"
#include "engine/coordinator/draws.hpp"
#include "engine/rules/checks.hpp"
#include "engine/worker/start.hpp"
#include "engine/worker/streams.hpp"
#include "math/stats/numeric.hpp"
#include "math/stats/weights.hpp"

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
// A density that vanishes like a square root where it starts to fail has then faded.
constexpr int halvings_to_failure = 20;

bool seeks_noise(const Run& run) {
  return !run.state().noise && !run.target().about().estimated && !run.target().own_kernel();
}

/// Only `at_samples` does a density that repeats settle the matter.
void compare_calls(Run& run, const Points& states, bool at_samples) {
  std::vector<Question> questions;
  for (const auto& x : states) questions.push_back({x});
  std::vector<Evaluation> firsts = evaluated(run, std::move(questions));
  std::erase_if(firsts, [](const Evaluation& each) { return !std::isfinite(each.log_density); });
  std::optional<double> noise;
  if (at_samples) noise = 0;
  for (std::size_t i = 0; const Evaluation& again : evaluated(run, questions_about(firsts))) {
    const double first = firsts[i++].log_density;
    if (std::isfinite(again.log_density) && !same_but_for_rounding(first, again.log_density))
      noise = std::max(noise.value_or(0), std::abs(again.log_density - first));
  }
  run.note_noise(noise);
}

/// Equally weighted, with those of a chain together.
Points typical_states(const Run& run, std::optional<std::size_t> event, std::size_t count) {
  const Draws draws = gather_states(run, event);
  Points points;
  for (const std::size_t i : stats::resample(draws.weights, count))
    points.emplace_back(draws.row(i).begin(), draws.row(i).end());
  return points;
}

/// A point beside points[i], in coordinates that keep it within the parameters' ranges.
std::vector<double> nudged(const Target& target, const Points& points, std::size_t i,
                           std::size_t reach, Rng& rng) {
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
  return transform.to_box(moved, x) > -infinity ? x : points[i];
}

/// How many of these failures come straight after real mass. A model may also fail only where its
/// density has vanished, as a logarithm does past 0. It stops once it has found `enough`.
std::int64_t bordering_mass(Run& run, std::span<Edge> edges, std::size_t enough) {
  // The prior alone cannot say where an estimated likelihood fails.
  if (run.target().about().estimated) return std::ssize(edges);
  const auto fails = [](std::size_t /*edge*/, const Evaluation& at) {
    return std::isnan(at.log_density);
  };
  std::size_t found = 0;
  for (std::size_t size = enough; !edges.empty() && found < enough; size *= 2) {
    const std::span<Edge> some = edges.first(std::min(size, edges.size()));
    edges = edges.subspan(some.size());
    std::vector<Question> samples;
    for (const Edge& edge : some) samples.push_back({edge.inside.point});
    for (std::size_t i = 0; Evaluation & sample : evaluated(run, std::move(samples)))
      some[i++].inside = std::move(sample);
    found += std::ranges::count(narrow(run, some, {fails, halvings_to_failure}), true);
  }
  return static_cast<std::int64_t>(found);
}

std::optional<cause::Failures> failures_beside(Run& run, std::optional<std::size_t> event,
                                               double effective_size) {
  const auto count =
      static_cast<std::size_t>(ceiling(failures_at_limit / most_missed_mass(effective_size)));
  const Points points = typical_states(run, event, count);
  const std::size_t reach = std::max<std::size_t>(1, points.size() / run.state().setup.chains);
  Rng rng = stream(run.state().setup, Purpose::model_probe, event ? 2 + *event : 1);
  const Want whole = run.target().about().estimated ? Want::estimate : Want::density;
  cause::Failures found{.event = event};
  // Each round takes points from all over, so that one is enough where failures are common.
  const std::size_t rounds = (points.size() + points_in_round - 1) / points_in_round;
  std::vector<Edge> failures;
  std::int64_t bordering = 0;
  for (std::size_t round = 0; round < rounds; ++round) {
    std::vector<Question> questions;
    for (std::size_t i = round; i < points.size(); i += rounds)
      questions.push_back({nudged(run.target(), points, i, reach, rng), infinity, whole});
    auto answers = evaluated(run, std::move(questions));
    found.tried += std::ssize(answers);
    for (std::size_t j = 0; j < answers.size(); ++j) {
      if (!std::isnan(answers[j].log_density)) continue;
      ++found.failed;
      failures.push_back({{points[round + j * rounds]}, std::move(answers[j])});
    }
    const auto enough = static_cast<std::size_t>(failures_at_limit + 1 - real(bordering));
    if (failures.size() < enough) continue;
    bordering += bordering_mass(run, failures, enough);
    failures.clear();
    if (real(bordering) > failures_at_limit) return found;
  }
  return {};
}

}  // namespace

void probe_noise(Run& run) {
  if (!seeks_noise(run)) return;
  Rng rng = stream(run.state().setup, Purpose::model_probe, 0);
  Points states;
  while (states.size() < points_for_noise) states.push_back(usual_start(run.target(), rng));
  compare_calls(run, states, false);
}

void probe_noise_in_samples(Run& run) {
  if (seeks_noise(run)) compare_calls(run, typical_states(run, {}, points_for_noise), true);
}

std::vector<Evaluation> refusals_beside_samples(Run& run) {
  Points points;
  for (Evaluation& sample : run.workers().pick()) points.push_back(std::move(sample.point));
  Rng rng = stream(run.state().setup, Purpose::landmark, 1);
  std::vector<Question> questions;
  for (std::size_t i = 0; i < points.size(); i += points.size() / points_in_round + 1)
    questions.push_back({nudged(run.target(), points, i, points.size(), rng)});
  std::vector<Evaluation> refused = evaluated(run, std::move(questions));
  std::erase_if(refused, [](const Evaluation& each) { return each.log_density > -infinity; });
  return refused;
}

std::optional<Ending> undeclared_noise(const Run& run) {
  if (!(run.state().noise > 0) || run.options().unbiased) return {};
  return Ending{Status::unreliable, {cause::Noise{}}};
}

std::optional<cause::Failures> probe_failures(Run& run) {
  if (!run.counts().bad.fails_nearby()) return {};
  double size = 0;
  for (const Ledger& ledger : run.ledgers()) size += ledger.ess();
  if (auto found = failures_beside(run, {}, size)) return found;
  // Under a relative bound, a mass that is nothing to the whole may be much of an event.
  const Estimands& estimands = run.target().estimands();
  for (std::size_t e = 0; run.bounds().relative && e < estimands.events().size(); ++e) {
    const EstimateIndex q = estimands.of_event(e);
    const double hits = square(run.assessment().mean(q) / run.assessment().errors[q]);
    if (!(hits > 1 && hits < size)) continue;
    if (auto found = failures_beside(run, e, hits)) return found;
  }
  return {};
}

}  // namespace shingle::engine
