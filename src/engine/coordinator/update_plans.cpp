#include "engine/coordinator/update_plans.hpp"

#include <algorithm>
#include <ranges>

#include "engine/coordinator/assess.hpp"
#include "engine/coordinator/probes.hpp"
#include "engine/rules/carrying.hpp"
#include "engine/rules/mixing.hpp"
#include "engine/worker/streams.hpp"
#include "update/match.hpp"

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
  const bool pursuing = !run.design().sought.empty();
  // A move would draw samples away from a cut that has mass beside it.
  if (pursuing || (several && run.normaliser().needs_overlaps())) match->movable = false;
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
  // A step's samples go together, and so does a bridge's pairing.
  const Setup& setup = run.state().setup;
  if (run.parts().size() > 1 || run.target().general().group > 1 || setup.pair_every > 0 ||
      run.options().thin)
    return 1;
  const Assessment found = assess(run, false);
  const std::int64_t thin =
      thinning_for(found, compare_with_bounds(found, run.target().estimands(), run.bounds()),
                   run.ledgers()[0], efficiency);
  return std::clamp<std::int64_t>(run.ledgers()[0].samples() / run.options().control.n_min, 1,
                                  thin);
}

void try_part(Run& run, const carry::Match& match, std::size_t k, UpdatePlans& all) {
  const Ledger& ledger = run.ledgers()[k];
  const Goal& goal = run.parts()[k].goal;
  const std::size_t size = run.target().transform().size();
  const bool has_gradient = run.target().about().has_gradient;
  UpdatePlan& way = all.ways[k];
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
      {probed_density(run, k, false), probed_density(run, k, true), has_gradient}, match,
      carry::Matrix::Map(part.set_aside.data(), rows, std::ssize(part.set_aside) / rows), rng);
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

bool UpdatePlans::keep_any() const {
  return std::ranges::any_of(ways,
                             [](const UpdatePlan& way) { return way.first_serial != no_serial; });
}

void UpdatePlans::drop_all() {
  std::ranges::fill(ways, UpdatePlan{.first_serial = no_serial});
  std::ranges::fill(parts, CarriedPart{});
  std::ranges::fill(hints, kernels::Hint{});
}

std::int64_t UpdatePlans::keep_within(std::int64_t most, std::span<const PartState> states) {
  std::int64_t kept = 0;
  for (std::size_t k = 0; k < ways.size(); ++k) {
    UpdatePlan& way = ways[k];
    std::int64_t own = 0;
    std::int64_t first = no_serial;
    for (const Layer& layer : std::views::reverse(states[k].goal.layers)) {
      const std::int64_t size = (layer.size - 1) / way.thin + 1;
      if (layer.serial < way.first_serial) break;
      if (own + size > most) {
        way.first_serial = first;
        break;
      }
      own += size;
      first = layer.serial;
    }
    kept = std::max(kept, own);
    if (way.first_serial != no_serial) continue;
    way = {.first_serial = no_serial};
    parts[k] = {};
    hints[k] = {};
  }
  return kept;
}

UpdatePlans plain_update_plans(const Run& run) {
  const std::size_t count = run.parts().size();
  const bool same_states = run.workers().change().kind != Change::Kind::transit;
  UpdatePlans all{{}, std::vector<CarriedPart>(count), std::vector<kernels::Hint>(count)};
  for (std::size_t k = 0; k < count; ++k) {
    const Ledger& ledger = run.ledgers()[k];
    if (same_states && run.state().carry.parts.size() == count)
      all.parts[k] = run.state().carry.parts[k];
    if (ledger.fresh.samples > 0) all.parts[k].set_aside.clear();
    all.ways.push_back({.batch = std::max({first_batch_length(run.parts()[k], ledger),
                                           ledger.samples() / most_batches_of_gains,
                                           run.least_batch(), std::int64_t{1}})});
  }
  return all;
}

bool may_move(const Run& run) {
  const std::optional<carry::Match> match = match_in(run);
  return match && match->same && run.parts().size() == 1 &&
         carry::points_for_trial(*match, run.target().about().has_gradient,
                                 samples_to_spare(run.ledgers()[0])) > carry::judging_points;
}

UpdatePlans tried_update_plans(Run& run) {
  UpdatePlans all = plain_update_plans(run);
  const std::optional<carry::Match> match = match_in(run);
  if (!match) {
    all.drop_all();
    return all;
  }
  for (std::size_t k = 0; k < all.parts.size(); ++k) try_part(run, *match, k, all);
  return all;
}

}  // namespace shingle::engine
