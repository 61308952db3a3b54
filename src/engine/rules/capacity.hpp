// Lau and Gandy's rules for the size of one part's database: the moving capacity N_MAX, and
// deletion. To delete is to strike layers from the part's goal; the workers then drop their blocks.
#pragma once

#include <optional>

#include "engine/protocol/state.hpp"
#include "engine/rules/situation.hpp"

namespace shingle::engine {

struct SizeRules {
  Control control;
  /// The most that the capacity may grow to.
  std::int64_t ceiling;
  std::int64_t generation;
  std::int64_t group = 1;
};

/// The number of samples, in all parts together, that fit in the default memory.
[[nodiscard]] std::int64_t samples_in_memory(const Situation& now);

/// For part k.
[[nodiscard]] SizeRules size_rules(const Situation& now, const Needs& needs, std::size_t k);

/// N_MIN, or as near as whole layers can come under the ceiling.
[[nodiscard]] std::int64_t least_samples(const SizeRules& rules, const Ledger& ledger);

/// Gives the part these needs on a new target, and deletes what they do not call for.
[[nodiscard]] PartState with_needs(PartState part, const Needs& needs, const Ledger& ledger);

/// Deletes older samples whose weights have degenerated. Empty if there are none.
[[nodiscard]] std::optional<PartState> prune(PartState part, const Ledger& ledger,
                                             std::int64_t generation);

/// Deletes samples taken much closer together than `thin`: they hold little, and would set the
/// length of every batch. Empty if there are none, or no others.
[[nodiscard]] std::optional<PartState> without_dense_layers(PartState part, std::int64_t thin);

/// For a paused part: lowers the capacity, and deletes down to it, until Q reaches gamma1 or the
/// capacity N_MIN.
[[nodiscard]] PartState shrink(PartState part, const Ledger& ledger, const SizeRules& rules);

struct Growth {
  PartState part;
  std::int64_t added;
};

/// Adds layers of at most `allowance` samples in all until the effective size should reach
/// `wanted`. New samples replace the oldest while Q is at most gamma2, and raise the capacity after
/// that.
[[nodiscard]] Growth grow(PartState part, const Ledger& ledger, const SizeRules& rules,
                          double wanted, std::int64_t thin, std::int64_t allowance);

/// For a run with one part. Weights can be heavy just where an estimate needs samples, and it may
/// then take more fresh ones to outweigh the old than to do without them. Empty if it would not.
[[nodiscard]] std::optional<PartState> without_old_layers(std::span<const PartState> parts,
                                                          const Situation& now, View wanted);

}  // namespace shingle::engine
