// A normalised density that can be drawn from, and that stands in for a whole target.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include <shingle/rng.hpp>
#include <shingle/types.hpp>

#include "math/mixtures/components.hpp"

namespace shingle::fit {

/// A power of an earlier coordinate, in that coordinate's own units.
struct Term {
  std::size_t parent = 0;
  std::int64_t power = 1;
  double factor = 0;
};

/// (coordinate - centre) / unit = shift + exp(log_scale) * residual.
struct Conditional {
  std::size_t coordinate = 0;
  double centre = 0;
  double unit = 1;
  std::vector<Term> shift = {};
  std::vector<Term> log_scale = {};
  Mixture residual = {};
};

/// A triangular map, in the order of drawing. It grows with the dimension only as the target's
/// dependences do, where a mixture's components multiply.
using Map = std::vector<Conditional>;

/// Points are laid end to end.
struct Proposal {
  Mixture mixture = {};
  Map map = {};
  /// For what the others miss: one wide component, and then any added components.
  Mixture defence = {};
  double mixture_share = 0;
  double defence_share = 0;
  /// As a Mixture's. The map measures from its centre.
  std::vector<double> periods = {};
  /// Of a typical local step, as in crank().
  double stride = 0.5;

  [[nodiscard]] bool empty() const { return map.empty(); }
  [[nodiscard]] std::size_t dimension() const { return map.size(); }

  /// Appends so many draws. One that is lost on a circle has a NaN.
  void draw(std::size_t count, Rng& rng, std::vector<double>& points) const;
  [[nodiscard]] std::vector<double> log_densities(View points) const;

  /// Gives this share of the draws to a Student density of that shape.
  void add_component(Component shape, double share);
  /// A shape for an added component, where nothing is known but a point.
  [[nodiscard]] Component component_at(View point) const;

  /// A local step, which is reversible for the mixture. Returns its stride.
  double step(View from, MutableView to, Rng& rng) const;
};

/// A local maximum, with its Laplace approximation.
struct Peak {
  Component shape;
  double log_density = 0;
  double log_mass = 0;
};

/// What is usual in a sample of the target, as logarithms.
struct Norms {
  /// The median ratio of the target to the fit, which is roughly the evidence.
  double log_evidence = 0;
  /// A ratio that is so much higher stands out.
  double least_excess = infinity;
  /// The median density.
  double log_density = 0;
};

/// Independent Student densities.
[[nodiscard]] Proposal product_of(View centres, View scales, View periods);

}  // namespace shingle::fit
