#include "engine/coordinator/passages.hpp"

#include <algorithm>

#include "engine/control/carrying.hpp"
#include "engine/control/mixing.hpp"
#include "engine/coordinator/assess.hpp"
#include "engine/coordinator/probes.hpp"
#include "engine/target/match.hpp"
#include "engine/worker/streams.hpp"

namespace shingle::engine {
namespace {

constexpr std::int64_t most_batches_of_gains = 64;

/// With what the cover and the sampler allow.
std::optional<carry::Match> match_in(const Run& run) {
  const Target& next = run.workers().next();
  std::optional<carry::Match> match = match_of(run.target(), next);
  if (!match || next.about().estimated) return {};
  const bool several = run.parts().size() > 1;
  // The point of carrying a rare event's samples is to keep what was derived at them.
  const bool pursuing = !run.state().fit.rare.empty();
  // A move would draw samples away from a cut that has mass beside it.
  if (pursuing || (several && run.weighing().needs_overlaps())) match->movable = false;
  if (!match->same && (pursuing || (several && match->neighbours.empty()))) return {};
  return match;
}

/// About so many, unweighted and shuffled.
std::vector<double> unweighted(const FreeSamples& samples, std::size_t count, Rng& rng) {
  std::vector<std::pair<double, carry::Index>> order;
  for (const double weight : samples.weights)
    order.emplace_back(rng.uniform() / weight, std::ssize(order));
  std::ranges::sort(order);
  std::vector<double> points;
  for (const auto& [key, i] : std::span(order).first(std::min(count, order.size())))
    points.insert(points.end(), samples.points.col(i).begin(), samples.points.col(i).end());
  return points;
}

std::vector<double> mapped(View points, std::size_t size, const carry::Map& map, Rng& rng) {
  std::vector<double> all;
  for (; !points.empty(); points = points.subspan(size)) {
    all.resize(all.size() + map.places.size());
    map.apply(points.first(size), MutableView(all).last(map.places.size()), rng);
  }
  return all;
}

std::int64_t thinning_of(Run& run, double efficiency) {
  // A pool's samples go together, and so does a bridge's pairing.
  const Setup& setup = run.state().setup;
  if (run.parts().size() > 1 || setup.fitted() || setup.pair_every > 0 || run.options().thin)
    return 1;
  const Assessment found = assess(run, false);
  const std::int64_t thin =
      thinning_for(found, compare_with_bounds(found, run.target().estimands(), run.bounds()),
                   run.ledgers()[0], efficiency);
  return std::clamp<std::int64_t>(run.ledgers()[0].samples() / run.options().control.n_min, 1,
                                  thin);
}

void try_part(Run& run, const carry::Match& match, std::size_t k, Passages& all, Counts& spent) {
  const Ledger& ledger = run.ledgers()[k];
  const Goal& goal = run.parts()[k].goal;
  const std::size_t size = run.target().transform().size();
  const bool has_gradient = run.target().about().has_gradient;
  Passage& way = all.ways[k];
  CarriedPart& part = all.parts[k];
  const std::size_t spare = samples_to_spare(ledger);
  const std::size_t wanted = carry::points_for_trial(match, has_gradient, spare);
  if (wanted > spare) {
    // A minor mode is too light to mislead. Any other part with so few is cheap to sample again.
    const bool minor = run.parts()[k].needs.least_samples && run.layout().separates_modes();
    if (!match.same || !minor) way.first_serial = no_serial;
    part = {};
    return;
  }
  Rng rng = stream(run.state().setup, Purpose::trial, k);
  if (part.set_aside.size() < wanted * size) {
    way.aside = stride_for(wanted, ledger);
    // The few more serve a model that goes on growing.
    const std::size_t count = wanted + (match.neighbours.empty() ? 0 : wanted / 10);
    part.set_aside = unweighted(free_samples(run, k, way.aside), count, rng);
  }
  const auto rows = static_cast<carry::Index>(size);
  carry::Plan plan = carry::try_carrying(
      {probed_density(run, k, false, spent), probed_density(run, k, true, spent), has_gradient},
      match, carry::Matrix::Map(part.set_aside.data(), rows, std::ssize(part.set_aside) / rows),
      rng);
  all.drift = std::max(all.drift, plan.drift);
  if (plan.map) part.exposures = exposed(part.exposures, goal, match, plan);
  way.first_serial = plan.map ? first_kept(goal, part.exposures) : no_serial;
  if (!plan.map || way.first_serial == no_serial) {
    part = {};
    return;
  }
  way.thin = way.first_serial == goal.oldest_serial() ? thinning_of(run, plan.efficiency) : 1;
  way.map = std::move(*plan.map);
  if (!way.map.places.empty()) part.set_aside = mapped(part.set_aside, size, way.map, rng);
  part.reshaping += plan.reshaping;
  // A cut along a parameter gives its part other coordinates.
  if (run.parts().size() == 1 && (!match.neighbours.empty() || outgrows_tuning(part.reshaping))) {
    all.hints[k] = std::move(plan.hint);
    part.reshaping = 0;
  }
}

}  // namespace

bool Passages::keep_any() const {
  return std::ranges::any_of(ways,
                             [](const Passage& way) { return way.first_serial != no_serial; });
}

void Passages::drop_all() {
  std::ranges::fill(ways, Passage{.first_serial = no_serial});
  std::ranges::fill(parts, CarriedPart{});
  std::ranges::fill(hints, kernels::Hint{});
}

Passages plain_passages(const Run& run) {
  const std::size_t count = run.parts().size();
  const bool same_states = run.workers().change().kind != Change::Kind::transit;
  Passages all{{}, std::vector<CarriedPart>(count), std::vector<kernels::Hint>(count)};
  for (std::size_t k = 0; k < count; ++k) {
    const Ledger& ledger = run.ledgers()[k];
    if (same_states && run.state().carry.parts.size() == count)
      all.parts[k] = run.state().carry.parts[k];
    if (ledger.fresh.samples > 0) all.parts[k].set_aside.clear();
    all.ways.push_back({.batch = std::max({first_batch_length(run.parts()[k], ledger),
                                           ledger.samples() / most_batches_of_gains,
                                           run.state().setup.fitted() ? 2 * pool_size : 1})});
  }
  return all;
}

bool may_move(const Run& run) {
  const std::optional<carry::Match> match = match_in(run);
  return match && match->same && run.parts().size() == 1 &&
         carry::points_for_trial(*match, run.target().about().has_gradient,
                                 samples_to_spare(run.ledgers()[0])) > carry::judging_points;
}

Passages tried_passages(Run& run, Counts& spent) {
  Passages all = plain_passages(run);
  const std::optional<carry::Match> match = match_in(run);
  if (!match) {
    all.drop_all();
    return all;
  }
  for (std::size_t k = 0; k < all.parts.size(); ++k) try_part(run, *match, k, all, spent);
  return all;
}

}  // namespace shingle::engine
