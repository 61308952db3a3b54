// How the search for a rare event calls the model. Points are in a transport map's normals.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "math/mixtures/cloud.hpp"

namespace shingle::rare {

/// Each subset of a subset simulation keeps a fifth of the last, and each seed's chain restores it.
inline constexpr std::size_t points_per_seed = 5;

struct Probe {
  std::vector<double> point;
  /// The margin is what costs, so it is only wanted where the log density is above this.
  double floor = -infinity;
};

struct Particle {
  std::vector<double> point;
  double log_density = -infinity;
  /// Negative in the event, and -infinity where it is not defined. Infinite if it was not wanted.
  double margin = infinity;
};

/// As fit::Task and fit::Runner.
using Task = std::function<std::vector<Probe>(std::vector<Particle>)>;
using Runner = std::function<void(std::span<const Task>)>;

struct Population {
  std::vector<Particle> particles = {};
  std::vector<double> weights = {};

  /// Those in this range that have any weight. Repeats that stand together count as one.
  [[nodiscard]] fit::Cloud cloud(std::size_t first, std::size_t end) const;
};

/// Asks for all at once.
[[nodiscard]] std::vector<Particle> particles_at(std::vector<Probe> probes, const Runner& run);

}  // namespace shingle::rare
