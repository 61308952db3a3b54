// Compares each watched estimate's error with its bound.
#pragma once

#include <optional>

#include "engine/rules/assessment.hpp"
#include "model/estimands.hpp"

namespace shingle::engine {

/// 2,500 effective samples: the Monte Carlo error then adds nothing visible to the posterior's.
inline constexpr double default_share_of_sd = 0.02;

struct Bounds {
  /// If empty, the bound is a share of each posterior standard deviation.
  std::optional<double> absolute = {};
  /// For events, as a share of their probability.
  std::optional<double> relative = {};
  bool watch_masses = false;
  std::optional<double> evidence = {};
  double share_of_sd = default_share_of_sd;
};

struct ErrorRatios {
  /// Error over bound; 0 for an estimate that is not watched.
  ByEstimate ratios = {};
  /// The largest ratio, and whose it is. NaN while any is not known.
  double worst = 0;
  EstimateIndex worst_estimate = {};
  /// The largest error of a watched estimand: Lau and Gandy's A.
  double accuracy = 0;
  /// Whether a watched estimate was left out for having no error.
  bool diagnosed = false;
};

[[nodiscard]] ErrorRatios compare_with_bounds(const Assessment& assessment,
                                              const Estimands& estimands, const Bounds& bounds);

}  // namespace shingle::engine
