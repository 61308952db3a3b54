// The vector kernel of the volatility filter: one day for all particles.
#pragma once

#include <span>

namespace shingle::volatility {

struct Day {
  float phi;
  float sigma;
  float rho;
  /// The return over beta.
  float scaled;
  /// If guided, the likeliest shock of a particle at x is sought near mean + slope * x. If not,
  /// shocks are drawn blind.
  bool guided;
  float mean = 0;
  float slope = 0;
};

/// The log weights lack the term that all particles share: -log(beta sqrt(2 pi (1 - rho^2))).
void move(const Day& day, std::span<const float> normals, std::span<float> states,
          std::span<float> log_weights);

[[nodiscard]] float average(std::span<const float> states);

}  // namespace shingle::volatility
