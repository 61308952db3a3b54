// Tries the ways to carry samples on some that were set aside, and chooses among them.
#pragma once

#include <optional>

#include "search/hint.hpp"
#include "update/map.hpp"
#include "update/targets.hpp"

namespace shingle::carry {

/// How the coordinates of two targets correspond.
struct Match {
  /// As in Map, but never empty.
  std::vector<std::size_t> places;
  /// For each new coordinate, an old one of the same array.
  std::vector<std::optional<Index>> neighbours;
  /// For each of the places.
  std::vector<bool> integers;
  /// False if a coordinate is an integer or a circle.
  bool movable = false;
  /// Set if every parameter keeps its place and its range.
  bool same = false;
};

struct Plan {
  /// Empty if no way is worth its calls.
  std::optional<Map> map = {};
  /// The effective share of the weights, on the points that judged it.
  double efficiency = 0;
  /// As TailCheck::gains, in the order of the places.
  std::vector<double> tail_gains = {};
  /// As in Move. `drift` is what the weights will not show.
  double reshaping = 0;
  double drift = 0;
  /// For the kernels, if the samples are moved.
  kernels::Hint hint = {};
};

/// With fewer samples to spare there can be no trial.
inline constexpr std::size_t judging_points = 64;

/// How many samples to set aside, if at most so many can be spared.
[[nodiscard]] std::size_t points_for_trial(const Match& match, bool has_gradient, std::size_t most);

/// `points` are unweighted samples of the first target, in no order.
[[nodiscard]] Plan try_carrying(const Targets& targets, const Match& match, const Matrix& points,
                                Rng& rng);

/// Under this effective share, fresh samples cost less than carried ones and their top-up.
inline constexpr double least_efficiency = 0.25;

}  // namespace shingle::carry
