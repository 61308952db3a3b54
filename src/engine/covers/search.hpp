// The search for modes: climbs from dispersed starts, spread over the ranks.
#pragma once

#include <span>
#include <vector>

#include "engine/covers/cover.hpp"

namespace shingle::engine {

struct Found {
  /// The heaviest first.
  std::vector<Mode> modes;
  std::int64_t starts = 0;
  bool complete = false;
};

/// Goes on until every mode that matters has been found several times, and no new one for a long
/// while. The `earlier` modes are climbed to first.
[[nodiscard]] Found search(const Survey& now, std::span<const Mode> earlier, Counts& counts);

/// A mode's log mass, allowing for tails that its normal approximation does not show, over the
/// heaviest's.
[[nodiscard]] std::vector<double> log_shares(std::span<const Mode> modes);

}  // namespace shingle::engine
