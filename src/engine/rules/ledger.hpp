// What the coordinator knows of a part's samples without holding any.
#pragma once

#include <span>
#include <vector>

#include "engine/protocol/orders.hpp"
#include "engine/protocol/reports.hpp"

namespace shingle::engine {

struct WeightSums {
  double sum = 0;
  double squares = 0;

  WeightSums& operator+=(WeightSums other) {
    sum += other.sum;
    squares += other.squares;
    return *this;
  }
  /// Kish's effective size.
  [[nodiscard]] double ess() const { return squares > 0 ? sum * sum / squares : 0; }
};

/// The samples drawn for earlier targets, or those drawn for the present one.
struct Group {
  std::int64_t samples = 0;
  double ess = 0;
  /// So heavy a tail of weights that their variance cannot be estimated.
  bool heavy_tailed = false;
};

/// The importance draws in a group, by their weights before the candidates of each step were
/// normalised.
struct DrawGroup {
  Group group = {};
  double log_mean = 0;
};

struct Ledger {
  std::int64_t chains = 0;
  /// For each layer of the goal, after scaling.
  std::vector<WeightSums> layers = {};
  Scale scale = {};
  Group old = {};
  Group fresh = {};
  /// Steps for each sample, as a harmonic mean.
  double thin = 1;
  /// So far: in all, and for each step.
  std::int64_t evaluations = 0;
  double step_cost = 1;
  bool all_moved = true;
  std::int64_t tuning_steps = 0;
  /// On the present target, since the kernels last adapted.
  std::int64_t divergences = 0;
  DrawGroup old_draws = {};
  DrawGroup fresh_draws = {};
  /// The largest weight of an older sample, where a fresh one has 1.
  double heaviest_old = 0;

  [[nodiscard]] std::int64_t samples() const { return old.samples + fresh.samples; }
  /// The scaling makes the groups' effective sizes add up.
  [[nodiscard]] double ess() const { return old.ess + fresh.ess; }
};

[[nodiscard]] Ledger draw_up(const Goal& goal, std::int64_t generation,
                             std::span<const Weights> chains);

[[nodiscard]] std::vector<Scale> scales_of(std::span<const Ledger> ledgers);

}  // namespace shingle::engine
