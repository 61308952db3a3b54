#pragma once

#include <cmath>
#include <optional>
#include <vector>

#include <shingle/types.hpp>

namespace shingle::engine {

/// Draws points until one lies in the support, which may be marked off by a huge negative number in
/// place of -infinity. Such a floor shows by being the same at two points; if nothing else turns
/// up, it is taken for the density itself. `draw` fills a point and returns the model's log
/// density.
template <class Draw>
std::optional<std::vector<double>> seek_support(std::size_t size, int attempts, const Draw& draw) {
  // Above this no one means zero. A floor may have a prior added, which is small beside it.
  constexpr double highest_floor = -100;
  constexpr double same_floor = 1e-6;

  std::vector<double> point(size);
  std::optional<std::vector<double>> held;
  double floor = 0;
  for (int attempt = 0; attempt < attempts; ++attempt) {
    const double level = draw(attempt, point);
    if (level == -infinity) continue;
    if (level > highest_floor) return point;
    if (!held) {
      held = point;
      floor = level;
    } else if (std::abs(level - floor) > same_floor * std::abs(floor)) {
      return level > floor ? point : held;
    }
  }
  return held;
}

}  // namespace shingle::engine
