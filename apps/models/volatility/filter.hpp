// The particle filter of the volatility model.
#pragma once

#include <optional>
#include <vector>

#include <shingle/particles.hpp>

#include "models/volatility/smoother.hpp"

namespace shingle::volatility {

class Filter {
 public:
  /// A guided filter draws each day's shock with that day's return and all later ones in view.
  explicit Filter(bool guided = true) : guided_(guided) {}

  /// The log of an unbiased estimate of the returns' likelihood, given the hidden state before
  /// them, or from the stationary law.
  [[nodiscard]] double run(const Theta& theta, View returns, std::optional<double> start,
                           std::size_t particles, Rng& rng);
  /// The hidden state after the last run.
  [[nodiscard]] double draw(Rng& rng) const { return filter_.draw(rng); }

  /// A hidden state for each day: each given the returns up to it, or one path given them all. Both
  /// are empty if the returns are impossible.
  [[nodiscard]] std::vector<float> draw_filtered(const Theta& theta, View returns,
                                                 std::size_t particles, Rng& rng);
  [[nodiscard]] std::vector<float> draw_smoothed(const Theta& theta, View returns,
                                                 std::size_t particles, Rng& rng);

 private:
  /// `watch` sees the particles before and after each day's move.
  template <class Watch>
  double run(const Theta& theta, View returns, std::optional<double> start, std::size_t particles,
             Rng& rng, bool looks_ahead, const Watch& watch);

  bool guided_;
  Smoother smoother_;
  ParticleFilter<float> filter_;
  std::vector<float> normals_;
};

}  // namespace shingle::volatility
