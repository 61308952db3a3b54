// Tells whether a density has a finite integral: on one that has none, a chain that can move at any
// scale runs away.
#pragma once

#include <functional>
#include <optional>
#include <vector>

#include <shingle/rng.hpp>
#include <shingle/types.hpp>

namespace shingle::kernels {

/// In units of the usual spread. A tail that ends at all is hardly ever followed so far.
inline constexpr double runaway_distance = 1e10;

struct Excursion {
  std::vector<double> start;
  /// A point in the bulk, from which rays lead outwards.
  std::vector<double> anchor;
  /// Of each coordinate's first jumps.
  std::vector<double> scales;
  /// A further line to jump along, if one is suspect.
  std::vector<double> way = {};
};

/// The first point whose `distance` passes runaway_distance, if the chain gets to one.
[[nodiscard]] std::optional<std::vector<double>> run_away(
    const std::function<double(View)>& log_density, Excursion from,
    const std::function<double(View)>& distance, Rng& rng);

}  // namespace shingle::kernels
