// A state-space model with an exact likelihood: x' = phi x + noise, seen through unit noise.
#pragma once

#include <cmath>
#include <numbers>
#include <vector>

#include <shingle/model.hpp>
#include <shingle/particles.hpp>

namespace shingle::test {

class NoisyAr {
 public:
  explicit NoisyAr(std::size_t length) {
    Rng rng(11);
    for (double state = 0; values_.size() < length;) {
      state = 0.6 * state + rng.normal();
      values_.push_back(state + rng.normal());
    }
  }

  [[nodiscard]] static std::size_t dimension() { return 1; }
  [[nodiscard]] static std::vector<Parameter> parameters() { return {{"phi", {-1, 1}}}; }
  [[nodiscard]] static double log_prior(View /*x*/) { return 0; }

  [[nodiscard]] double estimate_log_likelihood(MutableView x, std::size_t particles,
                                               Rng& rng) const {
    for (double& state : filter_.reset(particles)) state = 0;
    return filter_.run(0, values_.size(), rng,
                       [&](std::size_t t, std::span<double> states, std::span<float> log_weights) {
                         for (std::size_t i = 0; i < states.size(); ++i) {
                           states[i] = x[0] * states[i] + rng.normal();
                           log_weights[i] =
                               static_cast<float>(log_normal(values_[t] - states[i], 1));
                         }
                       });
  }

  /// By the Kalman filter.
  [[nodiscard]] double exact_log_likelihood(double phi) const {
    double mean = 0;
    double variance = 0;
    double total = 0;
    for (const double value : values_) {
      mean *= phi;
      variance = phi * phi * variance + 1;
      total += log_normal(value - mean, variance + 1);
      variance /= variance + 1;
      mean += variance * (value - mean);
    }
    return total;
  }

  /// By quadrature.
  [[nodiscard]] double exact_mean() const {
    double mass = 0;
    double moment = 0;
    for (int i = 0; i < 2000; ++i) {
      const double phi = -1 + (i + 0.5) / 1000;
      const double height = std::exp(exact_log_likelihood(phi));
      mass += height;
      moment += height * phi;
    }
    return moment / mass;
  }

 private:
  static double log_normal(double gap, double variance) {
    return -(gap * gap / variance + std::log(2 * std::numbers::pi * variance)) / 2;
  }

  std::vector<double> values_;
  mutable ParticleFilter<double> filter_;
};

}  // namespace shingle::test
