// Bridge sampling (Meng and Wong, 1996) weighs each part against a reference density of its own, so
// that parts need not overlap. docs/method.md has the formulas.
#pragma once

#include <cmath>

#include "engine/worker/database.hpp"

namespace shingle::engine {

/// On a worker: pairs a block's samples with draws from the reference, unless that has been done.
void bridge_block(HeldBlock& held, const CoveredTarget& target, const Region& region,
                  const Goal& goal, std::size_t chain);

/// One pair's terms, both between 0 and 1. The part's mass is exp(log_scale) * mean(draw) /
/// mean(sample).
struct PairTerms {
  double draw;
  double sample;
};

inline PairTerms pair_terms(double draw_ratio, double sample_ratio, double log_scale) {
  return {1 / (1 + std::exp(log_scale - draw_ratio)), 1 / (1 + std::exp(sample_ratio - log_scale))};
}

}  // namespace shingle::engine
