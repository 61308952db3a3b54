// The search for modes: climbs from dispersed starts, spread over the ranks.
#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "engine/crew.hpp"

namespace shingle::engine {

struct Found {
  /// The heaviest first.
  std::vector<Mode> modes;
  std::int64_t starts = 0;
  bool complete = false;
};

/// Goes on until every mode that matters has been found several times, and no new one for a long
/// while. The `earlier` modes are climbed to first. Empty if `pause` says to stop.
[[nodiscard]] std::optional<Found> search(Crew& crew, std::span<const Mode> earlier, Counts& counts,
                                          const std::function<bool()>& pause);

/// A mode's log mass, allowing for tails that its normal approximation does not show, over the
/// heaviest's.
[[nodiscard]] std::vector<double> log_shares(std::span<const Mode> modes);

/// Under this log share a mode does not matter.
inline constexpr double negligible_log_share = -20.7;

}  // namespace shingle::engine
