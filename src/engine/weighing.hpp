// The coordinator's half of bridge sampling.
#pragma once

#include <span>
#include <vector>

#include "engine/crew.hpp"
#include "engine/ledger.hpp"

namespace shingle::engine {

struct Bridges {
  /// Not normalised. -infinity for a part with no samples, and NaN for one that its reference
  /// misses.
  std::vector<double> log_masses;
  std::vector<BridgeTerms> terms;
  /// For each part, the effective number of pairs that its mass rests on.
  std::vector<double> pairs;
};

[[nodiscard]] Bridges weigh_by_bridges(Crew& crew, std::span<const Ledger> ledgers);

}  // namespace shingle::engine
