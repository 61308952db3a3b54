// Carries a population into a rare event, a subset at a time: by levels of the margin as in subset
// simulation (Au and Beck, 2001), and by cooling if it began wider than the target.
#pragma once

#include <array>
#include <optional>

#include "samplers/rare/particle.hpp"
#include "samplers/rare/shape.hpp"

namespace shingle::rare {

/// Stands for target^beta * wide^(1 - beta), where the margin is under the level.
struct Subset {
  double level = infinity;
  double beta = 1;
  /// Its mass, in the target's own units.
  double log_mass = 0;
  /// Each half of the population moves by draws from the other's fit, since its own would flatter
  /// it, and by Crank-Nicolson steps of this size.
  std::array<ImportanceMixture, 2> fits = {};
  double step = 1;
};

class SubsetSimulation {
 public:
  /// From the target. Its population has 5 points for each of the `chains`.
  SubsetSimulation(Population roots, double log_mass, std::size_t chains, const Runner& run,
                   Rng& rng);
  /// From a round normal density with this spread.
  SubsetSimulation(std::size_t dimension, double spread, std::size_t chains, const Runner& run,
                   Rng& rng);

  /// False if it does not reach the event in so many levels.
  [[nodiscard]] bool descend(std::size_t most_levels);
  /// False if it does not reach the target.
  [[nodiscard]] bool cool();

  /// The first is where it began.
  [[nodiscard]] const std::vector<Subset>& subsets() const { return subsets_; }
  /// On the last subset.
  [[nodiscard]] const Population& population() const { return population_; }
  /// The log probability of the last subset, given the first.
  [[nodiscard]] double depth() const { return subsets_.back().log_mass - subsets_[0].log_mass; }

 private:
  [[nodiscard]] std::optional<double> next_level() const;
  [[nodiscard]] bool out_of_reach() const;
  [[nodiscard]] std::vector<double> weights_at(double beta, double& log_mean) const;
  void step_to(Subset subset, std::vector<double> weights);
  void move();

  std::size_t chains_;
  const Runner& run_;
  Rng& rng_;
  double spread_ = 1;
  std::vector<Subset> subsets_;
  Population population_;
};

}  // namespace shingle::rare
