// Bridge sampling (Meng and Wong, 1996) finds a mass from pairs: a sample, and a draw from a
// reference density. docs/method.md has the formulas.
#pragma once

#include <algorithm>
#include <cmath>

#include "math/stats/numeric.hpp"

namespace shingle::cover {

/// Log target over reference at the draw and at the sample, and the sample's weight.
struct BridgePair {
  double draw_ratio = 0;
  double sample_ratio = 0;
  double weight = 1;

  /// Both terms lie between 0 and 1. The mass is exp(log_scale) times the ratio of their means.
  [[nodiscard]] double draw_term(double log_scale) const {
    return 1 / (1 + std::exp(log_scale - draw_ratio));
  }
  [[nodiscard]] double sample_term(double log_scale) const {
    return 1 / (1 + std::exp(sample_ratio - log_scale));
  }
};

struct BridgeTerms {
  double log_scale = 0;
  double draw_mean = 0;
  double sample_mean = 0;
  double per_draw = 0;
  double per_sample = 0;

  /// The log mass less the log scale.
  [[nodiscard]] double correction() const { return std::log(draw_mean / sample_mean); }
  /// What a pair adds to the error of the log mass, to first order.
  [[nodiscard]] double error_of(const BridgePair& pair) const {
    return (pair.draw_term(log_scale) - draw_mean) * per_draw -
           pair.weight * (pair.sample_term(log_scale) - sample_mean) * per_sample;
  }
};

/// Sums over pairs: plain ones of the draws' terms, and weighted ones of the samples' terms and log
/// ratios.
struct BridgeSums {
  double pairs = 0;
  double draws = 0;
  double draw_squares = 0;
  double weight = 0;
  double samples = 0;
  double sample_squares = 0;
  double log_ratios = 0;

  BridgeSums& operator+=(const BridgeSums& other) {
    pairs += other.pairs;
    draws += other.draws;
    draw_squares += other.draw_squares;
    weight += other.weight;
    samples += other.samples;
    sample_squares += other.sample_squares;
    log_ratios += other.log_ratios;
    return *this;
  }

  void add(const BridgePair& pair, double log_scale) {
    const double draw = pair.draw_term(log_scale);
    const double sample = pair.weight * pair.sample_term(log_scale);
    *this += {1,
              draw,
              square(draw),
              pair.weight,
              sample,
              square(sample),
              pair.weight * pair.sample_ratio};
  }

  /// For the scale at which the pairs were added.
  [[nodiscard]] BridgeTerms terms(double log_scale) const {
    return {log_scale, draws / pairs, samples / weight, 1 / draws, 1 / samples};
  }
  [[nodiscard]] double effective_pairs() const {
    return std::min(square(draws) / draw_squares, square(samples) / sample_squares);
  }
};

}  // namespace shingle::cover
