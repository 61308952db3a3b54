// Chooses how each part's samples go to the next target, which the workers have met.
#pragma once

#include "engine/coordinator/run.hpp"

namespace shingle::engine {

struct UpdatePlans {
  /// For each part.
  std::vector<UpdatePlan> ways;
  std::vector<CarriedPart> parts;
  /// Empty for a part whose kernels keep their tuning.
  std::vector<kernels::Hint> hints;
  /// How far the target has changed, beyond what the weights will show.
  double drift = 0;

  [[nodiscard]] bool keep_any() const;
  void drop_all();
  /// Drops the oldest layers until no chain has more samples to carry. Returns the most that one
  /// has.
  std::int64_t keep_within(std::int64_t most, std::span<const PartState> states);
};

/// All samples go as the model's own since() takes them.
[[nodiscard]] UpdatePlans plain_update_plans(const Run& run);

/// Whether a trial could choose to move them.
[[nodiscard]] bool may_move(const Run& run);

/// By the ratio of the densities, after a trial on samples set aside.
[[nodiscard]] UpdatePlans tried_update_plans(Run& run);

}  // namespace shingle::engine
