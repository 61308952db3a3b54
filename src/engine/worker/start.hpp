#pragma once

#include <vector>

#include "engine/worker/covered_target.hpp"

namespace shingle::engine {

/// A point of the region with a positive density: `hint` if that is one, else a random point.
/// Throws, with the likely cause, if it finds none.
[[nodiscard]] std::vector<double> find_start(const CoveredTarget& target, const Region& region,
                                             View hint, Rng& rng, Counts& counts);

}  // namespace shingle::engine
