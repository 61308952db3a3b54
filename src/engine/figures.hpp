// Turns the coordinator's books into the figures that users see.
#pragma once

#include <span>
#include <string>
#include <vector>

#include <shingle/result.hpp>

#include "engine/bounds.hpp"
#include "engine/observer.hpp"

namespace shingle::engine {

struct Snapshot {
  const std::string& model;
  const RunState& state;
  const Scene& scene;
  std::span<const Ledger> ledgers;
  const Counts& counts;
  const Assessment& assessment;
};

/// All that needs no draws, with the status `running`.
[[nodiscard]] Result figures_of(const Snapshot& now);

[[nodiscard]] std::vector<std::string> warnings_of(const Snapshot& now);

/// For a target that has just met its bound.
[[nodiscard]] Record record_of(const Snapshot& now, const Standing& standing,
                               const detail::Source& source);

}  // namespace shingle::engine
