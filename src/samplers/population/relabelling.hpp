// Where a model's parts can trade labels, each mode has copies that no search would come upon.
#pragma once

#include <span>

#include "samplers/population/coverage.hpp"
#include "search/task.hpp"

namespace shingle::fit {

/// Exchanges `count` coordinates, `step` apart, each with the one that is `lag` further on. That
/// covers parts that are laid end to end, and vectors with an element for each part.
struct Relabelling {
  std::size_t first;
  std::size_t lag;
  std::size_t step;
  std::size_t count;

  [[nodiscard]] std::vector<double> of(View point) const;
};

/// Those that take the point to a place where the density is about as high. Coordinates can
/// be exchanged if their `kinds` are the same.
[[nodiscard]] std::vector<Relabelling> near_symmetries(View point, double log_density,
                                                       std::span<const std::size_t> kinds,
                                                       const Runner& run, Rng& rng);

/// Laid end to end: the places to which they take the fit's components, where it is far lower.
[[nodiscard]] std::vector<double> images(std::span<const Relabelling> relabellings,
                                         const Mixture& fit);

}  // namespace shingle::fit
