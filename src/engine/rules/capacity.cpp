#include "engine/rules/capacity.hpp"

#include <algorithm>
#include <numeric>

#include "engine/rules/warm_up.hpp"

namespace shingle::engine {
namespace {

// In bytes. It leaves room on a laptop, and on one core's share of a cluster node.
constexpr double default_memory = 2e9;
// As in the paper.
constexpr double capacity_step = 0.1;
// Fewer effective samples than this cannot show the tail of their own weights.
constexpr double least_usable_ess = 50;
// Samples taken this many times as densely as is now right are no longer worth their batches.
constexpr std::int64_t most_density = 6;
// A new draw is taken to be worth at least this, so that bad weights cannot call for a huge round.
constexpr double least_worth = 0.05;
// About this many layers make deletion fine-grained and keep the ledger short.
constexpr double layers_per_database = 32;
// Blocks are multiples of this, which suits a model that simulates in vectors.
constexpr std::int64_t smallest_block = 16;
constexpr std::int64_t largest_block = 8192;

/// A part's layers as the oldest are deleted, with the effective size that would remain.
class Remainder {
 public:
  Remainder(PartState& part, const Ledger& ledger, std::int64_t generation)
      : layers_(part.goal.layers), chains_(ledger.chains), samples_(ledger.old.samples) {
    for (std::size_t l = layers_.size(); l-- > 0;) {
      if (layers_[l].generation == generation) continue;
      tails_.push_back(tails_.back());
      tails_.back() += ledger.layers[l];
    }
  }

  /// Samples drawn for the present target are never deleted, and are not counted here.
  [[nodiscard]] bool empty() const { return tails_.size() == 1; }
  [[nodiscard]] std::int64_t samples() const { return samples_; }
  [[nodiscard]] std::int64_t oldest() const { return layers_.front().size * chains_; }
  [[nodiscard]] double ess() const { return tails_.back().ess(); }

  void delete_oldest() {
    samples_ -= oldest();
    tails_.pop_back();
    layers_.erase(layers_.begin());
  }

 private:
  std::vector<Layer>& layers_;
  std::int64_t chains_;
  std::int64_t samples_;
  std::vector<WeightSums> tails_{WeightSums{}};
};

}  // namespace

std::int64_t samples_in_memory(const Situation& now) {
  return ceiling(default_memory / now.sample_bytes);
}

SizeRules size_rules(const Situation& now, const Needs& needs, std::size_t k) {
  Control control = now.control;
  control.n_min = std::min(control.n_min, needs.least_samples.value_or(control.n_min));
  std::int64_t room = samples_in_memory(now);
  for (std::size_t other = 0; other < now.ledgers.size() && !control.n_max; ++other) {
    if (other != k) room -= now.ledgers[other].samples();
  }
  return {control,
          std::max(control.n_max.value_or(std::max(room, control.n_min)), now.ledgers[k].chains),
          now.generation, now.group};
}

std::int64_t least_samples(const SizeRules& rules, const Ledger& ledger) {
  return std::min(rules.control.n_min, rules.ceiling - rules.ceiling % ledger.chains);
}

PartState with_needs(PartState part, const Needs& needs, const Ledger& ledger) {
  // Samples that were excused from the checks cannot pass them later, and a fault no longer counts.
  if (needs.convergence && !part.needs.convergence) part = retried(std::move(part), true);
  if (!needs.convergence) {
    part.fault.reset();
    part.trial_steps.reset();
  }
  part.needs = needs;
  const std::optional<std::int64_t> most = needs.samples ? needs.most_carried : 0;
  if (!most) return part;
  auto& layers = part.goal.layers;
  std::int64_t kept = 0;
  auto first = layers.end();
  while (first != layers.begin() && kept < *most) kept += (--first)->size * ledger.chains;
  layers.erase(layers.begin(), first);
  part.capacity = std::min(part.capacity, kept);
  if (!needs.samples && part.warm_up == WarmUp::running)
    part.goal.window = {.id = part.goal.window.id + 1};
  return needs.samples ? part : needing_warm_up(std::move(part));
}

std::optional<PartState> prune(PartState part, const Ledger& ledger, std::int64_t generation) {
  const bool collapsed = ledger.old.ess < std::min(least_usable_ess, real(ledger.old.samples) / 2);
  if (!collapsed && !ledger.old.heavy_tailed) return {};
  // The oldest target is the furthest from this one, so its samples go first.
  auto& layers = part.goal.layers;
  const std::int64_t oldest = layers.front().generation;
  std::erase_if(layers, [&](const Layer& layer) { return layer.generation == oldest; });
  // If none are fit for the new target, neither are the chains' positions.
  return layers.empty() && oldest != generation ? needing_warm_up(std::move(part)) : part;
}

std::optional<PartState> without_dense_layers(PartState part, std::int64_t thin) {
  auto& layers = part.goal.layers;
  const auto kept =
      std::ranges::find_if(layers, [&](const Layer& l) { return most_density * l.thin > thin; });
  if (kept == layers.begin() || kept == layers.end()) return {};
  layers.erase(layers.begin(), kept);
  return part;
}

std::optional<PartState> without_old_layers(std::span<const PartState> parts, const Situation& now,
                                            View wanted) {
  const Group& old = now.ledgers[0].old;
  // Under a budget they might be all that the run ends with.
  if (parts.size() > 1 || old.samples == 0 || now.steps_left ||
      wanted[0] - old.ess < parts[0].fresh_size.value_or(infinity))
    return {};
  PartState part = parts[0];
  std::erase_if(part.goal.layers,
                [&](const Layer& layer) { return layer.generation != now.generation; });
  return part;
}

PartState shrink(PartState part, const Ledger& ledger, const SizeRules& rules) {
  Remainder old(part, ledger, rules.generation);
  const std::int64_t least = least_samples(rules, ledger);
  const auto samples = [&] { return old.samples() + ledger.fresh.samples; };
  while (part.capacity > least &&
         old.ess() + ledger.fresh.ess < rules.control.gamma1 * real(part.capacity)) {
    part.capacity = std::max(least, ceiling((1 - capacity_step) * real(part.capacity)) - 1);
    while (!old.empty() && samples() > part.capacity && samples() - old.oldest() >= least) {
      old.delete_oldest();
    }
  }
  return part;
}

Growth grow(PartState part, const Ledger& ledger, const SizeRules& rules, double wanted,
            std::int64_t thin, std::int64_t allowance) {
  Remainder old(part, ledger, rules.generation);
  const std::int64_t least = least_samples(rules, ledger);
  // An importance sampler's draws are each worth less than one.
  const double worth = ledger.fresh.ess > 0
                           ? std::max(least_worth, ledger.fresh.ess / real(ledger.fresh.samples))
                           : 1;
  std::int64_t added = 0;
  const auto samples = [&] { return old.samples() + ledger.fresh.samples + added; };
  const auto ess = [&] { return old.ess() + ledger.fresh.ess + worth * real(added); };
  const double ideal =
      std::max(wanted / worth, real(least)) / layers_per_database / real(ledger.chains);
  const std::int64_t unit = std::lcm(rules.group, smallest_block);
  const std::int64_t block = std::clamp(unit * ceiling(ideal / real(unit)), unit, largest_block);

  part.capacity = std::min(std::max(part.capacity, least), rules.ceiling);
  while (ess() < wanted || samples() < least) {
    const std::int64_t room = std::min(allowance, rules.ceiling - ledger.fresh.samples) - added;
    const std::int64_t size = std::min(block, room / ledger.chains);
    if (size < 1) break;
    part.goal.layers.push_back({part.next_serial++, rules.generation, size, thin});
    added += size * ledger.chains;
    while (samples() > part.capacity) {
      const bool spare = !old.empty() && samples() - old.oldest() >= least;
      const bool good = ess() > rules.control.gamma2 * real(part.capacity);
      if (part.capacity < rules.ceiling && (good || !spare)) {
        part.capacity = std::min(rules.ceiling, ceiling((1 + capacity_step) * real(part.capacity)));
      } else {
        old.delete_oldest();
      }
    }
  }
  return {std::move(part), added};
}

}  // namespace shingle::engine
