// With a chain to a rank, a round lasts as long as its busiest chain. So many chains are dealt to
// the parts by their need, share one tuning in each, and then all do as much work. The rules look
// only at the chains, so results still do not depend on the ranks.
#pragma once

#include "engine/control.hpp"

namespace shingle::engine {

/// Starts the chains afresh under a new deal, at most once for a target, if that should save more
/// time than their second warm-up takes. Says whether it did.
bool deal_again(Crew& crew, RunState& state, const Situation& now, const Assessment& assessment,
                const Standing& standing);

/// For the parts that have just warmed up: all chains take over the tuning of one that moved
/// far at a middling cost, and burn in with it. `reports` are from that warm-up's last window.
void share_tuning(Crew& crew, RunState& state, std::span<const std::vector<Weights>> reports,
                  std::int64_t steps_left);

}  // namespace shingle::engine
