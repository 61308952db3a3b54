#pragma once

#include <vector>

#include "engine/worker/covered_target.hpp"

namespace shingle::engine {

/// A point of the region with a positive density: `hint`, brought into the region, or else a random
/// point.
/// Throws, with the likely cause, if it finds none.
[[nodiscard]] std::vector<double> find_start(const CoveredTarget& target, const Region& region,
                                             View hint, Rng& rng);

/// Such a point as find_start() would try first, but for a cover's cuts.
[[nodiscard]] std::vector<double> usual_start(const CoveredTarget& target, Rng& rng);

/// Throws, naming the parameter, if the model's gradient is plainly wrong at x and at other starts.
void check_gradient(const CoveredTarget& target, const Region& region, std::vector<double> x,
                    Rng& rng);

}  // namespace shingle::engine
