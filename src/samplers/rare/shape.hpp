// Densities for the regions near and in an event, in coordinates where the target is about
// standard normal. Such a region differs from the target in few directions, however many there are.
#pragma once

#include <vector>

#include "samplers/population/proposal.hpp"

namespace shingle::rare {

/// A mixture in a subspace, times a round normal density across it.
struct Shape {
  /// Orthonormal directions, end to end.
  std::vector<double> basis = {};
  fit::Mixture mixture = {};
  double spread = 1;
  /// Its share of an importance mixture.
  double weight = 1;

  [[nodiscard]] std::size_t rank() const { return mixture.components[0].centre.size(); }
  [[nodiscard]] std::size_t dimension() const { return basis.size() / rank(); }
};

/// The weights add up to 1.
using ImportanceMixture = std::vector<Shape>;

[[nodiscard]] Shape round_shape(std::size_t dimension, double spread);

void add(ImportanceMixture& importance, const ImportanceMixture& more, double share);
void draw(std::span<const Shape> importance, Rng& rng, MutableView point);
/// Points are laid end to end.
[[nodiscard]] std::vector<double> log_densities(std::span<const Shape> importance, View points);

/// The Crank-Nicolson move, which keeps a round normal density of that spread. `step` is at most 1.
void crank(View from, MutableView to, double step, double spread, Rng& rng);

}  // namespace shingle::rare
