// The vector kernel of the season simulation: it plays the same fixtures in 16 worlds at once.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

#include "models/football/league.hpp"

namespace shingle::football {

inline constexpr std::size_t worlds = 16;
using Lanes = std::array<float, worlds>;

/// Goals are drawn by inversion in single precision, which is accurate up to this rate.
inline constexpr double highest_vector_rate = 30;

/// One team in every world.
struct alignas(64) TeamLanes {
  Lanes up;
  Lanes down;
  Lanes points;
  Lanes difference;
  Lanes scored;
  /// Settles a complete tie: the larger is ahead.
  Lanes lot;
  /// From 0.
  Lanes rank;
};

/// The state of a xoshiro128+ generator (Blackman and Vigna) in each world. Drawing every goal from
/// the chain's own stream took an eighth of a replay's time.
using Dice = std::array<std::array<std::uint32_t, worlds>, 4>;

/// Between 0 and 1, the worlds taking turns. The size is a multiple of their number.
void draw_uniforms(Dice& dice, std::span<float> out);

/// Adds the fixtures to the teams' totals. `uniforms` has 2 * worlds for each fixture: the home
/// sides' and then the away sides'.
void play(std::span<const Pairing> fixtures, const Lanes& home_rate, const Lanes& away_rate,
          std::span<const float> uniforms, std::span<TeamLanes> teams);

/// By points, goal difference, goals scored and lot.
void rank(std::span<TeamLanes> teams);

}  // namespace shingle::football
