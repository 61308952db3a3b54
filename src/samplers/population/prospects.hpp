// Where points that are already paid for hint at a peak of their own, by nearest-better clustering
// (Preuss, 2010). It tells much in few dimensions, and in many it finds nothing.
#pragma once

#include "math/mixtures/cloud.hpp"
#include "samplers/population/proposal.hpp"

namespace shingle::fit {

/// The points that lie far from any higher one and from the known centres, the farthest first.
[[nodiscard]] std::vector<std::vector<double>> prospects(const Matrix& points, View log_densities,
                                                         const Mixture& known);

}  // namespace shingle::fit
