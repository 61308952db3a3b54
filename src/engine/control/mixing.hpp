// Judges how a part's chains mix, from the sums of their samples in batches.
#pragma once

#include <optional>
#include <span>

#include "engine/control/assessment.hpp"
#include "engine/control/ledger.hpp"
#include "engine/protocol/state.hpp"
#include "engine/target/estimands.hpp"

namespace shingle::engine {

struct Mixing {
  stats::BatchSums sums = {};
  /// In samples.
  Times times = {};
  std::optional<EstimateIndex> slowest = {};
  /// As in Residuals.
  std::vector<double> fourth_moments = {};
  std::vector<double> masses_at_edge = {};
  std::vector<double> undefined = {};
  std::vector<double> undefined_squares = {};
};

/// What can be doubted before any sample is looked at.
[[nodiscard]] Doubt first_doubt(const PartState& part, const Ledger& ledger);

/// How many samples in a row count as one visit to an overlap.
[[nodiscard]] std::int64_t visit_length(const PartState& part, const Ledger& ledger);

/// In samples; 0 for a part that needs none.
[[nodiscard]] std::int64_t first_batch_length(const PartState& part, const Ledger& ledger);
/// The length to try next, or 0 if `batch` was long enough.
[[nodiscard]] std::int64_t next_batch_length(std::int64_t batch, const Mixing& mixing,
                                             const Ledger& ledger);

[[nodiscard]] Mixing pool(std::span<const Residuals> chains, const Estimands& estimands,
                          const Assessment& found);

/// Adds to an assessment that has its means each part's autocorrelation times, and doubts about
/// chains that are stuck, slow or in disagreement.
[[nodiscard]] Assessment with_mixing(Assessment found, std::span<const PartState> parts,
                                     std::span<const Ledger> ledgers,
                                     std::span<const Mixing> mixings, const Estimands& estimands);

}  // namespace shingle::engine
