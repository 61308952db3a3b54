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
/// In its own units.
[[nodiscard]] const Component& nearest(const Mixture& mixture, View point);
/// For each point and component, in the component's own units.
[[nodiscard]] Eigen::ArrayXXd squared_distances(const Mixture& mixture, const Matrix& points);

/// These give NaN for a point that is over half way round a circle.
void draw(const Mixture& mixture, Rng& rng, MutableView point);
/// So many, end to end.
[[nodiscard]] std::vector<double> draws_from(const Mixture& mixture, std::size_t count, Rng& rng);
/// A preconditioned Crank-Nicolson step (Cotter et al., 2013) within a component, or now and then
/// to the like place in another. It is reversible for the mixture. A stride of 1 forgets the place.
void crank(const Mixture& mixture, View from, MutableView to, double stride, Rng& rng);

/// So many steps of expectation and maximisation. Each component's first shape counts for
/// `inertia` effective points.
[[nodiscard]] Mixture refined(Mixture mixture, const Cloud& cloud, int steps, double inertia = 1);
/// Each component as wide as new points are likely to find it, given how few it was fitted to.
[[nodiscard]] Fitted<Mixture> widened(Mixture mixture, const Cloud& cloud, double inertia = 0);

/// For each component its mode, counted from 0. Modes share next to no points.
[[nodiscard]] std::vector<std::size_t> modes_of(const Mixture& mixture, const Cloud& cloud);

}  // namespace shingle::fit
