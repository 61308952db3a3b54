// Finds the pieces of a rare event, and a way to weigh them.
#pragma once

#include "samplers/rare/particle.hpp"
#include "samplers/rare/route.hpp"

namespace shingle::rare {

/// The seeds on each subset of a subset simulation.
[[nodiscard]] std::size_t seeds_for(std::size_t dimension, std::size_t chains);

/// `roots` stand for the target, whose mass is `log_mass`.
[[nodiscard]] Route find_route(Population roots, double log_mass, std::size_t seeds,
                               const Runner& run, Rng& rng);

}  // namespace shingle::rare
