// A particle filter for any state-space model that can move and weigh an array of particles.
#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include <shingle/rng.hpp>
#include <shingle/types.hpp>

namespace shingle {

namespace detail {

/// The weights of a filter's particles. This half of the filter does not depend on the model.
class ParticleWeights {
 public:
  void reset(std::size_t count);
  /// Where the model puts one step's log weights.
  [[nodiscard]] std::span<float> increments() { return increments_; }
  /// Takes them in, and returns the log of their weighted mean. A NaN counts as a weight of zero.
  [[nodiscard]] double absorb();
  [[nodiscard]] bool uneven() const { return uneven_; }
  /// Systematic resampling, in linear time. Returns each new particle's ancestor.
  [[nodiscard]] std::span<const std::uint32_t> resample(Rng& rng);
  [[nodiscard]] std::size_t draw(Rng& rng) const;

 private:
  std::vector<float> increments_;
  /// The largest is 0.
  std::vector<float> log_weights_;
  std::vector<float> weights_;
  std::vector<std::uint32_t> ancestors_;
  double total_ = 0;
  bool uneven_ = false;
};

}  // namespace detail

/// Its memory is reused from run to run. `State` is one particle: a number or a plain struct.
template <class State>
class ParticleFilter {
 public:
  /// Sets the number of particles, and returns them for the caller to draw their first states.
  [[nodiscard]] std::span<State> reset(std::size_t count) {
    particles_.resize(count);
    spare_.resize(count);
    weights_.reset(count);
    return particles_;
  }

  /// Goes through the times from `first` up to `last`, and returns the log of an unbiased estimate
  /// of their likelihood. `advance` moves each particle to time t, and sets its log weight: the
  /// density of observation t, times the transition's over the proposal's if the two differ.
  template <std::invocable<std::size_t, std::span<State>, std::span<float>> Advance>
  [[nodiscard]] double run(std::size_t first, std::size_t last, Rng& rng, Advance advance) {
    double log_likelihood = 0;
    for (std::size_t t = first; t < last && log_likelihood > -infinity; ++t) {
      if (weights_.uneven()) {
        const auto ancestors = weights_.resample(rng);
        for (std::size_t i = 0; i < spare_.size(); ++i) spare_[i] = particles_[ancestors[i]];
        particles_.swap(spare_);
      }
      advance(t, std::span(particles_), weights_.increments());
      log_likelihood += weights_.absorb();
    }
    return log_likelihood;
  }

  /// One particle by its weight: a draw of the latest state.
  [[nodiscard]] const State& draw(Rng& rng) const { return particles_[weights_.draw(rng)]; }

 private:
  std::vector<State> particles_;
  std::vector<State> spare_;
  detail::ParticleWeights weights_;
};

}  // namespace shingle
