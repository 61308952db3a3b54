// Carries a population from a reference density to the target, and fits a proposal on the way.
#pragma once

#include <functional>
#include <optional>

#include "math/bijectors/transport_map.hpp"
#include "math/mixtures/cloud.hpp"
#include "samplers/population/proposal.hpp"
#include "search/task.hpp"

namespace shingle::fit {

struct Population {
  Proposal proposal = {};
  /// Weighted for the target. The points are laid end to end.
  std::vector<double> points = {};
  std::vector<double> log_densities = {};
  std::vector<double> weights = {};
  double log_evidence = 0;
  /// Whether the optimisers saw separate modes, however faint.
  bool multimodal = false;
  /// In the place of a proposal, where nothing was tempered.
  TransportMap transport = {};
};

/// The draws in a step.
struct Batches {
  /// Enough to fit by.
  std::size_t awaited = 0;
  /// These count only from the next step on, and keep ranks busy while slow calls are awaited.
  std::size_t deferred = 0;
};

[[nodiscard]] Batches batches_for(std::size_t dimension, std::size_t chains);

struct Journey {
  /// Any added components that it has are kept.
  Proposal reference;
  Batches batches;
  Runner run;
  /// Names points that a task will surely ask for, but not in the next run. Ranks that the run
  /// leaves idle begin on them.
  std::function<void(View points)> foretell;
  /// After each step: the points so far, weighted for the target as well as they can be.
  std::function<void(const Cloud&)> show;
  /// Where an optimiser is to start, given the fit so far. If it is empty, none are sent.
  std::function<std::vector<double>(const Mixture& known, Rng&)> search_start = {};
};

/// Empty if it gets nowhere, or no proposal fits.
[[nodiscard]] std::optional<Population> temper(const Journey& journey, Rng& rng);

}  // namespace shingle::fit
