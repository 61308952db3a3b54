// A stand-in at work: what the plan, the correction and the samples ask of any kind.
#pragma once

#include <memory>

#include "math/mixtures/cloud.hpp"
#include "samplers/stand_in/trial.hpp"

namespace shingle::fit {

/// A stand-in's values at some points.
struct Emulated {
  Matrix points;
  Column log_proposals;
  /// As if the model had no walls.
  Column log_densities;
  /// Whether each seems to lie past one.
  Flags walled;
  /// The peak that rules each.
  Eigen::ArrayXi homes;

  [[nodiscard]] Column log_ratios(double power = 1) const {
    return power * log_densities - log_proposals;
  }
  [[nodiscard]] Column log_weights(double power = 1) const {
    return walled.select(-infinity, log_ratios(power));
  }
};

/// Each kind refers to a value that can be stored.
class Emulation {
 public:
  virtual ~Emulation() = default;

  [[nodiscard]] virtual std::size_t peaks() const = 0;
  /// About the log of its integral.
  [[nodiscard]] virtual double log_scale() const = 0;
  [[nodiscard]] virtual Emulated at(Matrix points) const = 0;
  [[nodiscard]] virtual Matrix quantities(const Emulated& at) const = 0;
  /// From its proposal.
  [[nodiscard]] Emulated draws(std::size_t count, Rng& rng) const;

  /// So many draws have some thousands of effective ones, where that matters.
  [[nodiscard]] virtual std::size_t draws_needed() const = 0;
  /// That the model is called at each of these draws. They add up to 1.
  [[nodiscard]] virtual Column chances(const Emulated& draws) const = 0;
  /// Over 1 if there are signs of mass that it lacks, which a correction's errors would not show.
  /// It falls as those errors do, or is infinite.
  [[nodiscard]] virtual double doubt(const Emulated& draws, std::span<const Trial> fresh) const = 0;
  /// Takes in all the calls so far, of which the newest come first.
  virtual void refit(std::span<const Trial* const> trials, Rng& rng) = 0;

 private:
  [[nodiscard]] virtual Matrix proposed(std::size_t count, Rng& rng) const = 0;
};

/// Of draws that have under a tenth of the mean weight, or else of all. They add up to 1.
[[nodiscard]] Column shares_of_denied(const Column& shares);

/// Where to call the model next, from among these draws.
[[nodiscard]] std::vector<Trial> chosen_trials(const Emulated& draws, const Column& chances,
                                               std::size_t count, Rng& rng);

/// There must be a trial, and each must have as many.
[[nodiscard]] Matrix rows_of(std::span<const Trial* const> trials,
                             std::vector<double> Trial::*values = &Trial::point);

}  // namespace shingle::fit
