// What is sampled in a costly model's place: an emulator for each peak, and a proposal for them
// all.
#pragma once

#include "samplers/population/state.hpp"
#include "samplers/stand_in/emulator.hpp"

namespace shingle::fit {

/// A call at a point that a stand-in chose, or that an optimiser passed. Its densities are
/// logarithms, in free coordinates.
struct Trial {
  std::vector<double> point;
  /// Of the choice, and of that stand-in.
  double chance = 0;
  double expected = 0;
  /// What the model gave.
  double density = -infinity;
  std::vector<double> quantities = {};
};

struct StandIn {
  /// Of the parameters.
  std::vector<Interval> ranges = {};
  std::vector<Emulator> emulators = {};
  /// For each derived quantity, whether it has steps, gaps or noise.
  std::vector<char> rough = {};
  /// Where the model had no density, end to end.
  std::vector<double> refused = {};
  Proposal proposal = {};
  /// Its log ratio to the proposal is cut off here, so that no draw has a heavy weight.
  double ceiling = infinity;
};

/// A stand-in's values at some points.
struct Emulated {
  Matrix points;
  Column log_proposals;
  /// As if the model had no walls.
  Column log_densities;
  /// Whether each seems to lie past one.
  Flags walled;
  /// The emulator that rules each.
  Eigen::ArrayXi homes;

  [[nodiscard]] Column log_ratios(double power = 1) const {
    return power * log_densities - log_proposals;
  }
  [[nodiscard]] Column log_weights(double power = 1) const {
    return walled.select(-infinity, log_ratios(power));
  }
};

/// The power of a density whose draws reach well past its mass, and are still of some use.
[[nodiscard]] double hot_power(std::size_t dimension);
/// Of the stand-in to this power. No one draw may shrink a fit onto itself.
[[nodiscard]] Column clipped_shares(const Emulated& draws, double power);

[[nodiscard]] Emulated emulated_at(const StandIn& stand_in, Matrix points);
/// From its proposal.
[[nodiscard]] Emulated draws_from(const StandIn& stand_in, std::size_t count, Rng& rng);
[[nodiscard]] Matrix quantities_of(const StandIn& stand_in, const Emulated& at);

/// With all these calls taken in. `random` marks the quantities that are declared so.
[[nodiscard]] StandIn refitted(StandIn last, std::span<const Trial> trials,
                               std::span<const char> random, Rng& rng);

}  // namespace shingle::fit

namespace shingle {
SHINGLE_FIELDS(fit::Trial, point, chance, expected, density, quantities);
SHINGLE_FIELDS(fit::StandIn, ranges, emulators, rough, refused, proposal, ceiling);
}  // namespace shingle
