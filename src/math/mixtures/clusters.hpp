// Splits a cloud among the walls that it lies behind. Behind each, points scatter about as a
// standard normal does, so a cluster needs no covariance and can be found from few points.
#pragma once

#include "math/mixtures/cloud.hpp"

namespace shingle::fit {

/// Often few inputs matter, and the others' means are noise that would add up over many dimensions.
/// So those that do not stand out are shrunk together, by James and Stein's rule. `noise` is the
/// variance of each.
[[nodiscard]] Fitted<Eigen::VectorXd> shrunk(const Column& mean, double noise);

/// For each point and cluster, the probability that the one belongs to the other.
[[nodiscard]] Eigen::ArrayXXd memberships(const Cloud& cloud);

}  // namespace shingle::fit
