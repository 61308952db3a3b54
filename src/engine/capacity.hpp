// Lau and Gandy's rules for the size of one part's database: the moving capacity N_MAX, and
// deletion of the oldest samples. They are played out on the ledger, a round at a time.
#pragma once

#include "engine/ledger.hpp"

namespace shingle::engine {

struct SizeRules {
  Control control;
  /// The most that the capacity may grow to.
  std::int64_t ceiling;
  std::int64_t generation;
};

/// N_MIN for a mode of little weight: about the fewest samples that give an error at all.
inline constexpr std::int64_t minor_samples = 384;

/// N_MIN, or as near as whole layers can come under the ceiling.
[[nodiscard]] std::int64_t least_samples(const SizeRules& rules, const Ledger& ledger);

/// Deletes the oldest layers while at least so many samples would be left.
void trim(PartState& part, const Ledger& ledger, std::int64_t samples);

/// Deletes older samples whose weights have degenerated. Says whether it did.
bool prune(PartState& part, const Ledger& ledger, std::int64_t generation);

/// For a paused part: lowers the capacity, and deletes down to it, until Q reaches gamma1 or the
/// capacity N_MIN. Says whether anything was deleted.
bool shrink(PartState& part, const Ledger& ledger, const SizeRules& rules);

/// Adds layers of at most `allowance` samples in all until the effective size should reach
/// `wanted`. New samples replace the oldest while Q is at most gamma2, and raise the capacity after
/// that. Returns the number added.
std::int64_t grow(PartState& part, const Ledger& ledger, const SizeRules& rules, double wanted,
                  std::int64_t thin, std::int64_t allowance);

}  // namespace shingle::engine
