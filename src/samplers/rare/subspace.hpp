// Fits shapes: finds the directions in which a cloud departs from a round normal, and fits a
// mixture in those.
#pragma once

#include "math/mixtures/cloud.hpp"
#include "samplers/rare/shape.hpp"

namespace shingle::rare {

/// For part of a round normal with this spread. First one shape for all of it, then one for each
/// cluster, and with this share that normal about each cluster's mean. Rows that depend on each
/// other should lie together.
[[nodiscard]] ImportanceMixture fit_importance(fit::Cloud cloud, double spread,
                                               double shifted_share);

}  // namespace shingle::rare
