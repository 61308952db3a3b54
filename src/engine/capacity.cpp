#include "engine/capacity.hpp"

#include <algorithm>

#include "stats/numeric.hpp"

namespace shingle::engine {
namespace {

constexpr double capacity_step = 0.1;
// Fewer effective samples than this cannot show the tail of their own weights.
constexpr double least_usable_ess = 50;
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

std::int64_t least_samples(const SizeRules& rules, const Ledger& ledger) {
  return std::min(rules.control.n_min, rules.ceiling - rules.ceiling % ledger.chains);
}

void trim(PartState& part, const Ledger& ledger, std::int64_t samples) {
  auto& layers = part.goal.layers;
  std::int64_t kept = 0;
  auto first = layers.end();
  while (first != layers.begin() && kept < samples) kept += (--first)->size * ledger.chains;
  layers.erase(layers.begin(), first);
  part.capacity = std::min(part.capacity, kept);
}

bool prune(PartState& part, const Ledger& ledger, std::int64_t generation) {
  const bool collapsed =
      ledger.old.ess < std::min(least_usable_ess, 0.5 * real(ledger.old.samples));
  if (!collapsed && !ledger.old.heavy_tailed) return false;
  // The oldest target is the furthest from this one, so its samples go first.
  auto& layers = part.goal.layers;
  const std::int64_t oldest = layers.front().generation;
  std::erase_if(layers, [&](const Layer& layer) { return layer.generation == oldest; });
  // If none are fit for the new target, neither are the chains' positions.
  if (layers.empty() && oldest != generation) part.warmth = Warmth::cold;
  return true;
}

bool shrink(PartState& part, const Ledger& ledger, const SizeRules& rules) {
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
  return old.samples() < ledger.old.samples;
}

std::int64_t grow(PartState& part, const Ledger& ledger, const SizeRules& rules, double wanted,
                  std::int64_t thin, std::int64_t allowance) {
  Remainder old(part, ledger, rules.generation);
  const std::int64_t least = least_samples(rules, ledger);
  // An importance sampler's draws are each worth less than one.
  const double worth =
      ledger.fresh.ess > 0 ? std::max(0.05, ledger.fresh.ess / real(ledger.fresh.samples)) : 1;
  std::int64_t added = 0;
  const auto samples = [&] { return old.samples() + ledger.fresh.samples + added; };
  const auto ess = [&] { return old.ess() + ledger.fresh.ess + worth * real(added); };
  const double ideal =
      std::max(wanted / worth, real(least)) / layers_per_database / real(ledger.chains);
  const std::int64_t block =
      std::clamp(smallest_block * ceiling(ideal / smallest_block), smallest_block, largest_block);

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
  return added;
}

}  // namespace shingle::engine
