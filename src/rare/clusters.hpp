// Splits a cloud among the walls that it lies behind. Behind each, points scatter about as a
// standard normal does, so a cluster needs no covariance and can be found from few points.
#pragma once

#include "fit/cloud.hpp"

namespace shingle::rare {

/// Often few inputs matter, and the others' means are noise that would add up over many dimensions.
/// So those that do not stand out are shrunk together, by James and Stein's rule. `noise` is the
/// variance of each.
[[nodiscard]] fit::Fitted<Eigen::VectorXd> shrunk(const fit::Column& mean, double noise);

/// For each point and cluster, the probability that the one belongs to the other.
[[nodiscard]] Eigen::ArrayXXd memberships(const fit::Cloud& cloud);

}  // namespace shingle::rare
