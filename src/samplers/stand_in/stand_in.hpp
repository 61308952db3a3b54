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
  [[nodiscard]] Column log_weights() const { return walled.select(-infinity, log_ratios()); }
};

[[nodiscard]] double log_mean(const Column& log_weights);
/// They add up to 1.
[[nodiscard]] Column shares_of(const Column& log_weights);

[[nodiscard]] Emulated emulated_at(const StandIn& stand_in, Matrix points);
/// From its proposal.
[[nodiscard]] Emulated draws_from(const StandIn& stand_in, std::size_t count, Rng& rng);
[[nodiscard]] Matrix quantities_of(const StandIn& stand_in, const Emulated& at);

/// Where to call the model next, from among these draws. More begin as fewer would.
[[nodiscard]] std::vector<Trial> chosen_trials(const Emulated& draws, std::size_t count, Rng& rng);

/// Of the hot stand-in's integral, by these fresh calls. Walls are left out.
[[nodiscard]] double hot_error(std::span<const Trial> fresh);
/// Whether they have what the stand-in cannot give: a quantity at all, or a gap in one.
[[nodiscard]] bool lacks_quantities(const StandIn& stand_in, std::span<const Trial> fresh);

/// With all these calls taken in. `random` marks the quantities that are declared so.
[[nodiscard]] StandIn refitted(StandIn last, std::span<const Trial> trials,
                               std::span<const char> random, Rng& rng);

}  // namespace shingle::fit

namespace shingle {
SHINGLE_FIELDS(fit::Trial, point, chance, expected, density, quantities);
SHINGLE_FIELDS(fit::StandIn, ranges, emulators, rough, refused, proposal, ceiling);
}  // namespace shingle
