#include "engine/rules/ledger.hpp"

#include <algorithm>

#include "math/stats/numeric.hpp"
#include "math/stats/weights.hpp"

namespace shingle::engine {
namespace {

// The threshold of Vehtari et al. (2024) for importance sampling.
constexpr double heaviest_usable_tail = 0.7;
// Over this share of effective samples weights are harmless, whatever shape their top few take.
constexpr double harmless_share = 0.5;
// In nats. Top weights that lie closer together are capped, as a defensive mixture caps them.
constexpr double harmless_span = 1;
// In evaluations. Even a step that needs none takes some time.
constexpr double least_step_cost = 0.25;

bool is_heavy_tailed(std::vector<double> log_weights, const Group& group) {
  if (log_weights.empty() || group.ess > harmless_share * real(group.samples)) return false;
  if (group.ess == 0) return true;
  stats::keep_largest(log_weights,
                      stats::pareto_tail_length(static_cast<std::size_t>(group.samples)));
  const auto [bottom, top] = std::ranges::minmax(log_weights);
  if (top - bottom < harmless_span) return false;
  for (double& weight : log_weights) weight = std::exp(weight - top);
  return stats::pareto_shape(std::move(log_weights)) > heaviest_usable_tail;
}

DrawGroup draws_of(std::span<const Weights> chains, DrawWeights Weights::*which) {
  BlockWeight sums{0, -infinity, -infinity};
  std::vector<double> top;
  for (const Weights& chain : chains) {
    const DrawWeights& draws = chain.*which;
    if (draws.sums.samples > 0) sums += draws.sums;
    top.insert(top.end(), draws.top.begin(), draws.top.end());
  }
  Group group{sums.samples,
              sums.log_sum > -infinity ? std::exp(2 * sums.log_sum - sums.log_squares) : 0};
  group.heavy_tailed = is_heavy_tailed(std::move(top), group);
  return {group, sums.log_sum - std::log(real(sums.samples))};
}

// Scales a group's weights so that they sum to its effective size.
double factor_of(WeightSums group) { return group.sum > 0 ? group.sum / group.squares : 0; }

double log_factor_of(WeightSums group, double origin) {
  return group.sum > 0 ? std::log(factor_of(group)) - origin : 0;
}

}  // namespace

Ledger draw_up(const Goal& goal, std::int64_t generation, std::span<const Weights> chains) {
  Ledger ledger;
  ledger.layers.resize(goal.layers.size());
  const auto is_fresh = [&](std::size_t layer) {
    return goal.layers[layer].generation == generation;
  };

  // Each group is summed relative to its own largest block, so that nothing overflows.
  Scale top{-infinity, -infinity};
  std::vector<double> top_old;
  std::vector<double> top_fresh;
  Counts counts;
  for (const Weights& chain : chains) {
    for (std::size_t l = 0; l < chain.blocks.size(); ++l) {
      double& largest = is_fresh(l) ? top.fresh : top.old;
      largest = std::max(largest, chain.blocks[l].log_sum);
    }
    top_old.insert(top_old.end(), chain.top_old.begin(), chain.top_old.end());
    top_fresh.insert(top_fresh.end(), chain.top_fresh.begin(), chain.top_fresh.end());
    ledger.all_moved = ledger.all_moved && chain.moved;
    ledger.tuning_steps = chain.tuning_steps;
    ledger.divergences += chain.divergences;
    counts += chain.counts;
    ledger.chains += chain.chains;
  }
  ledger.evaluations = counts.evaluations;
  if (counts.steps > 0)
    ledger.step_cost = std::max(least_step_cost, real(counts.evaluations) / real(counts.steps));
  WeightSums old;
  WeightSums fresh;
  double rate = 0;
  for (const Weights& chain : chains) {
    for (std::size_t l = 0; l < chain.blocks.size(); ++l) {
      const BlockWeight& block = chain.blocks[l];
      (is_fresh(l) ? ledger.fresh : ledger.old).samples += block.samples;
      rate += real(block.samples) / real(goal.layers[l].thin);
      if (block.log_sum == -infinity) continue;
      const double origin = is_fresh(l) ? top.fresh : top.old;
      const WeightSums sums{std::exp(block.log_sum - origin),
                            std::exp(block.log_squares - 2 * origin)};
      ledger.layers[l] += sums;
      (is_fresh(l) ? fresh : old) += sums;
    }
  }
  if (rate > 0) ledger.thin = real(ledger.samples()) / rate;

  for (std::size_t l = 0; l < ledger.layers.size(); ++l) {
    const double factor = factor_of(is_fresh(l) ? fresh : old);
    ledger.layers[l] = {factor * ledger.layers[l].sum, square(factor) * ledger.layers[l].squares};
  }
  ledger.scale = {log_factor_of(old, top.old), log_factor_of(fresh, top.fresh)};
  ledger.old.ess = old.ess();
  ledger.fresh.ess = fresh.ess();
  if (!top_old.empty())
    ledger.heaviest_old = std::exp(std::ranges::max(top_old) + ledger.scale.old);
  ledger.old.heavy_tailed = is_heavy_tailed(std::move(top_old), ledger.old);
  ledger.fresh.heavy_tailed = is_heavy_tailed(std::move(top_fresh), ledger.fresh);
  ledger.old_draws = draws_of(chains, &Weights::old_draws);
  ledger.fresh_draws = draws_of(chains, &Weights::fresh_draws);
  return ledger;
}

std::vector<Scale> scales_of(std::span<const Ledger> ledgers) {
  std::vector<Scale> scales;
  scales.reserve(ledgers.size());
  for (const Ledger& ledger : ledgers) scales.push_back(ledger.scale);
  return scales;
}

}  // namespace shingle::engine
