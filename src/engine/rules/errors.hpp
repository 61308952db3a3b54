// Adds up the parts' terms in each estimate's Monte Carlo error.
#pragma once

#include <span>

#include "engine/rules/mixing.hpp"

namespace shingle::engine {

/// What is known of the samples, each by part.
struct Summaries {
  std::span<const Ledger> ledgers;
  std::span<const cover::Tally> tallies;
  std::span<const Mixing> mixings;
  /// The events that have draws of their own, so that a hit weighs far less than a plain sample.
  std::span<const EstimateIndex> weighed = {};
};

/// Fills in the errors of an assessment that has its means and no diagnostics.
[[nodiscard]] Assessment with_errors(Assessment found, const Estimands& estimands,
                                     const cover::Grid& grid, const Summaries& parts);

}  // namespace shingle::engine
