#pragma once

#include <shingle/rng.hpp>
#include "math/mixtures/cloud.hpp"
#include "math/mixtures/components.hpp"

namespace shingle::fit {

[[nodiscard]] Component component_of(const Moments& moments, double weight);
[[nodiscard]] Eigen::Map<const Matrix> root_of(const Component& component);

[[nodiscard]] Column log_density(const Mixture& mixture, const Matrix& points);
/// For each point and component, the probability that the one came from the other.
[[nodiscard]] Eigen::ArrayXXd responsibilities(const Mixture& mixture, const Matrix& points);
[[nodiscard]] const Component& nearest(const Mixture& mixture, View point);
void draw(const Mixture& mixture, Rng& rng, MutableView point);

/// So many steps of expectation and maximisation.
[[nodiscard]] Mixture refined(Mixture mixture, const Cloud& cloud, int steps);
/// Each component as wide as new points are likely to find it, given how few it was fitted to.
[[nodiscard]] Fitted<Mixture> widened(Mixture mixture, const Cloud& cloud);

/// Whether some of its components share next to no points with the rest.
[[nodiscard]] bool has_gaps(const Mixture& mixture, const Cloud& cloud);

}  // namespace shingle::fit
