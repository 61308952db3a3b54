// Judges how a part's chains mix, from the sums of their samples in batches.
#pragma once

#include <optional>
#include <span>

#include "engine/protocol/state.hpp"
#include "engine/rules/assessment.hpp"
#include "engine/rules/ledger.hpp"
#include "model/estimands.hpp"

namespace shingle::engine {

struct Mixing : Residuals {
  /// In samples.
  Times times = {};
  std::optional<EstimateIndex> slowest = {};
};

/// What can be doubted before any sample is looked at.
[[nodiscard]] PartDiagnostic first_diagnostic(const PartState& part, const Ledger& ledger);

/// How many samples in a row count as one visit to an overlap.
[[nodiscard]] std::int64_t visit_length(const PartState& part, const Ledger& ledger);

/// In samples; 0 for a part that needs none.
[[nodiscard]] std::int64_t first_batch_length(const PartState& part, const Ledger& ledger);
/// The length to try next, or 0 if `batch` was long enough.
[[nodiscard]] std::int64_t next_batch_length(std::int64_t batch, const Mixing& mixing,
                                             const Ledger& ledger);

[[nodiscard]] Mixing mixing_of(Residuals totals, const Estimands& estimands,
                               const Assessment& found);

/// Adds to an assessment that has its means each part's autocorrelation times, and diagnostics of
/// chains that are stuck, slow or in disagreement.
[[nodiscard]] Assessment with_mixing(Assessment found, std::span<const PartState> parts,
                                     std::span<const Ledger> ledgers,
                                     std::span<const Mixing> mixings, const Estimands& estimands);

}  // namespace shingle::engine
