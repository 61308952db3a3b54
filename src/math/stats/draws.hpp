#pragma once

#include <cmath>

#include <shingle/rng.hpp>

namespace shingle::stats {

/// Gamma with unit scale, by Marsaglia and Tsang's method (2000). Boost's takes a tangent and two
/// logarithms a try, where this mostly needs one normal and one uniform.
inline double draw_gamma(double shape, Rng& rng) {
  const double boost = shape < 1 ? std::pow(rng.uniform(), 1 / shape) : 1;
  const double base = (shape < 1 ? shape + 1 : shape) - 1.0 / 3;
  for (;;) {
    const double z = rng.normal();
    const double root = 1 + z / std::sqrt(9 * base);
    if (root <= 0) continue;
    const double cube = root * root * root;
    const double u = rng.uniform();
    if (u < 1 - 0.0331 * z * z * z * z ||
        std::log(u) < z * z / 2 + base * (1 - cube + std::log(cube))) {
      return boost * base * cube;
    }
  }
}

}  // namespace shingle::stats
