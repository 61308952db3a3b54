// The volatility model's bootstrap filter as one would first write it.
#pragma once

#include <algorithm>
#include <cmath>
#include <numbers>
#include <random>
#include <vector>

#include "models/volatility/filter.hpp"

namespace shingle::test {

inline double plain_filter(const volatility::Theta& theta, View returns, std::size_t particles,
                           std::mt19937_64& engine) {
  const auto [phi, beta, rho, sigma] = theta;
  const auto count = static_cast<double>(particles);
  std::normal_distribution<double> normal;
  std::vector<double> states(particles);
  std::vector<double> moved(particles);
  std::vector<double> reached(particles);
  for (double& state : states) state = sigma / std::sqrt(1 - phi * phi) * normal(engine);
  double log_likelihood = 0;
  for (const double value : returns) {
    double total = 0;
    for (std::size_t i = 0; i < particles; ++i) {
      const double shock = normal(engine);
      moved[i] = phi * states[i] + sigma * shock;
      const double scale = beta * std::exp(moved[i] / 2);
      const double surprise = value / scale - rho * shock;
      reached[i] = total += std::exp(-surprise * surprise / (2 * (1 - rho * rho))) / scale;
    }
    log_likelihood += std::log(total / count / std::sqrt(2 * std::numbers::pi * (1 - rho * rho)));
    double point = std::uniform_real_distribution<double>()(engine) * total / count;
    for (std::size_t i = 0, from = 0; i < particles; ++i, point += total / count) {
      while (reached[from] < point && from + 1 < particles) ++from;
      states[i] = moved[from];
    }
  }
  return log_likelihood;
}

}  // namespace shingle::test
