// Plays out the rest of a season, once for each sample.
#pragma once

#include <cstdint>
#include <vector>

#include "models/football/play.hpp"
#include "models/football/posterior.hpp"

namespace shingle::football {

class Simulator {
 public:
  explicit Simulator(const Posterior& posterior);

  [[nodiscard]] std::size_t fixtures() const { return fixtures_.size(); }
  /// For each state, each member's final rank from 0.
  void operator()(View states, std::span<std::uint16_t> ranks, Rng& rng) const;

 private:
  /// Sets one world's strengths, and says whether the vector kernel can play it.
  bool set_world(std::size_t world, View x) const;
  void play_plainly(std::size_t world, View x, Rng& rng) const;
  void credit(Pairing teams, float home, float away, std::size_t world) const;

  std::size_t dimension_;
  std::size_t offset_;
  std::vector<Pairing> fixtures_;
  /// The table so far, the same in every world.
  std::vector<TeamLanes> start_;

  mutable std::vector<TeamLanes> teams_;
  mutable Lanes home_rate_{};
  mutable Lanes away_rate_{};
  mutable std::vector<double> up_;
  mutable std::vector<double> down_;
  mutable std::vector<float> uniforms_;
};

}  // namespace shingle::football
