// Chooses how each part's samples go to the next target, which the workers have met.
#pragma once

#include "engine/coordinator/run.hpp"

namespace shingle::engine {

struct Passages {
  /// For each part.
  std::vector<Passage> ways;
  std::vector<CarriedPart> parts;
  /// Empty for a part whose kernels keep their tuning.
  std::vector<kernels::Hint> hints;
  /// How far the target has changed, beyond what the weights will show.
  double drift = 0;

  [[nodiscard]] bool keep_any() const;
  void drop_all();
};

/// All samples go as the model's own since() takes them.
[[nodiscard]] Passages plain_passages(const Run& run);

/// Whether a trial could choose to move them.
[[nodiscard]] bool may_move(const Run& run);

/// By the ratio of the densities, after a trial on samples set aside. Adds its calls to `spent`.
[[nodiscard]] Passages tried_passages(Run& run, Counts& spent);

}  // namespace shingle::engine
