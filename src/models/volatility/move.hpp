// The vector kernel of the volatility filter: one day for all particles.
#pragma once

#include <span>

namespace shingle::volatility {

/// A particle at x gets the shock w = mean + slope * x + sd * z, for a standard normal z.
struct Day {
  float phi;
  float sigma;
  float rho;
  /// The return over beta.
  float scaled;
  float mean = 0;
  float slope = 0;
  float sd = 1;
};

/// The log weights lack the terms that all particles share: log(sd / beta / sqrt(2 pi (1 -
/// rho^2))).
void move(const Day& day, std::span<const float> normals, std::span<float> states,
          std::span<float> log_weights);

[[nodiscard]] float average(std::span<const float> states);

}  // namespace shingle::volatility
