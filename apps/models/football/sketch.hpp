// A normal approximation to the likelihood of each strength. Kernels use it only to propose.
#pragma once

#include <cstddef>
#include <vector>

#include "models/football/posterior.hpp"

namespace shingle::football {

/// The vectors are indexed by place in the state.
struct Sketch {
  explicit Sketch(const Posterior& posterior);

  static constexpr std::size_t nowhere = 0;

  /// A state near the mode, and exp(x) and exp(-x) there.
  std::vector<double> anchor;
  std::vector<double> up;
  std::vector<double> down;
  /// Near the anchor, a strength's log likelihood is about pull * x - precision * x^2 / 2.
  std::vector<double> precision;
  std::vector<double> pull;

  /// The same team's place in the next season, or `nowhere`.
  std::vector<std::size_t> next;
  /// For each unbroken run of seasons of one team, its first season and place.
  struct Spell {
    std::size_t season;
    std::size_t place;
  };
  std::vector<Spell> spells;
};

}  // namespace shingle::football
