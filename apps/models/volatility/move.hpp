// The vector kernel of the volatility filter: one day for all particles.
#pragma once

#include <span>

namespace shingle::volatility {

/// What the later returns say of a state x: the energy gap * (slope + gap * curvature / 2), where
/// gap is x - centre. Each day's weights take its outlook in and the last day's out, so that it
/// cancels.
struct Outlook {
  float centre = 0;
  float slope = 0;
  float curvature = 0;
};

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
  Outlook before = {};
  Outlook after = {};
};

/// The log weights lack the term that all particles share: -log(beta sqrt(2 pi (1 - rho^2))).
void move(const Day& day, std::span<const float> normals, std::span<float> states,
          std::span<float> log_weights);

}  // namespace shingle::volatility
