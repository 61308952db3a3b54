// The chains of a part share one tuning, so that none is left with a poor one. And with a chain to
// a rank a round lasts as long as its busiest chain, so many chains are dealt to the parts by their
// need. The rules look only at the chains, so results still do not depend on the ranks.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "engine/protocol/state.hpp"
#include "engine/rules/bounds.hpp"
#include "engine/rules/situation.hpp"

namespace shingle::engine {

/// The chains for each part under a new deal, at most once for a target, if that should save more
/// time than their second warm-up takes.
[[nodiscard]] std::optional<std::vector<std::size_t>> new_deal(std::span<const PartState> parts,
                                                               const Situation& now,
                                                               const Assessment& assessment,
                                                               const ErrorRatios& errors);

struct SharedTuning {
  std::vector<PartState> parts;
  /// At most one chain of each part, whose tuning the others take over.
  std::vector<std::size_t> lenders = {};
};

/// For the parts that have just warmed up: all chains take over the tuning of one that moved far at
/// a middling cost, and burn in with it. `reports` are from that warm-up's last window.
[[nodiscard]] SharedTuning share_tuning(std::vector<PartState> parts,
                                        std::span<const std::vector<Weights>> reports,
                                        std::int64_t steps_left);

}  // namespace shingle::engine
