// Warm-up: windows of doubling length, until a part's chains agree and their mixing is measured.
// Every change of PartState::warm_up is here.
#pragma once

#include <span>

#include "engine/protocol/state.hpp"
#include "engine/rules/situation.hpp"
#include "model/estimands.hpp"

namespace shingle::engine {

/// Gives a part that is not ready its first window of warm-up, or its burn-in. It may have samples
/// after that window unless its warm-up is then running.
[[nodiscard]] PartState prepare(PartState part, const Ledger& ledger, const Situation& now);

/// Judges a finished window. Warm-up then ends, well or with a fault, or has a longer window.
[[nodiscard]] PartState judge_warm_up(PartState part, std::span<const Weights> chains,
                                      const Estimands& estimands, std::size_t observations);

/// For a sampler that has adapted without windows.
[[nodiscard]] PartState warmed_up(PartState part, std::size_t observations);

/// The part starts over with a longer warm-up. If it has had that, or can have none, it is given
/// up.
[[nodiscard]] PartState after_divergences(PartState part, const Ledger& ledger,
                                          const Situation& now);

/// Its chains must warm up before their next sample.
[[nodiscard]] PartState needing_warm_up(PartState part);

/// Gives a part that was given up another try. One with a fault starts over, as does any if
/// `start_over`.
[[nodiscard]] PartState retried(PartState part, bool start_over);

/// How the samples fared on their way to a new target.
struct Carried {
  /// The layers before it were dropped.
  std::int64_t first_serial = 0;
  bool tuning_kept = true;
  /// As in UpdatePlan.
  std::int64_t thin = 1;
};

/// After new data: a burn-in if they changed little, else a warm-up. `now` is the new target's.
[[nodiscard]] PartState on_new_target(PartState part, const Ledger& ledger, Carried carried,
                                      const Situation& now);

}  // namespace shingle::engine
