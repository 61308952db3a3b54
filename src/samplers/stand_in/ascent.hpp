// The local optimisers of a search where calls are dear.
#pragma once

#include "samplers/population/peaks.hpp"
#include "samplers/stand_in/cheap_part.hpp"

namespace shingle::fit {

/// Where an optimiser stands.
struct Ascent {
  std::vector<double> point;
  double log_density = -infinity;
  /// In nats, what it still expects.
  double gain = infinity;
  /// Once it has ended: the peak there.
  std::function<Peak()> peak = {};
};

/// As optimised().
using Climber = std::function<std::vector<Ascent>(const Starts& starts, const Mixture& shapes,
                                                  int strides, BatchOptimiser::Pace pace,
                                                  const std::function<bool(const Ascent&)>& ends)>;

/// By the density alone. The runner must outlive it.
[[nodiscard]] Climber density_climber(const Runner& run);

/// What real calls gave. A point's outputs are NaN if it gave none.
struct Solved {
  Column log_densities;
  Matrix outputs;
};
using Solver = std::function<Solved(const Matrix& points)>;

/// Thrown if an approximation fails where an optimiser stands, or bars its way. It might hide a
/// peak.
struct Misled {};

/// By Gauss and Newton's method, for any likelihood: each step goes to the best point for outputs
/// whose departures are linear, within a trust region.
[[nodiscard]] Climber output_climber(const CheapPart& cheap, const Solver& solve);

/// Takes the tasks in turn.
[[nodiscard]] Runner runner_of(const std::function<Column(const Matrix& points)>& log_densities,
                               std::size_t dimension);

}  // namespace shingle::fit
