// Shares the work that a bound calls for among the parts.
#pragma once

#include <span>
#include <vector>

#include "engine/protocol/state.hpp"
#include "engine/rules/bounds.hpp"
#include "engine/rules/situation.hpp"

namespace shingle::engine {

/// By part: the effective size, and the evaluations that one more sample takes.
struct Effort {
  std::vector<double> sizes;
  std::vector<double> costs;
};

/// The steps for each sample of a part with these autocorrelation times.
[[nodiscard]] std::int64_t thinning(Times times, const Situation& now);

[[nodiscard]] Effort effort_so_far(const Assessment& assessment, const Situation& now);

/// The effective size for each part that brings every ratio down to `aim` at the least cost. No
/// part shrinks.
[[nodiscard]] std::vector<double> share_effort(const Assessment& assessment,
                                               const ByEstimate& ratios, double aim,
                                               const Effort& effort);

/// The effective size for each part to reach in the next round; 0 for one that may rest.
[[nodiscard]] std::vector<double> next_sizes(std::span<const PartState> parts,
                                             const Assessment& assessment, const ByEstimate& ratios,
                                             const Situation& now);

/// As in Situation.
[[nodiscard]] std::vector<std::optional<std::size_t>> deputies_of(const cover::Grid& grid,
                                                                  std::span<const PartState> parts);

/// The evaluations that the parts need for some error in an estimate, shared out at best, over
/// those of plain chains that would mix as fast as theirs.
[[nodiscard]] double cost_over_plain(const Assessment& assessment, EstimateIndex q,
                                     std::span<const Ledger> ledgers);

}  // namespace shingle::engine
