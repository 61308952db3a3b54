// What the fitted sampler remembers. Its points are in free coordinates.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include <shingle/result.hpp>

#include "engine/protocol/search_effort.hpp"
#include "samplers/population/proposal.hpp"
#include "samplers/rare/state.hpp"

namespace shingle::engine {

/// The samples in one step.
inline constexpr std::int64_t candidates_in_step = 32;

/// Where a chain stands.
struct Position {
  std::vector<double> point;
  /// With the Jacobian.
  double log_density = -infinity;
  /// Empty if they are yet to be derived.
  std::vector<double> quantities = {};
};

/// What the audit has done, and what came of it.
struct Findings {
  /// As --search was then.
  double effort = 1;
  std::optional<SearchEffort> search = {};
  /// Of the present target: those that the fit was told of, and those that were found since.
  std::vector<fit::Peak> peaks = {};
  std::vector<fit::Peak> new_peaks = {};
  fit::Norms norms = {};
  /// Whether an optimiser has set out from the heaviest draw.
  bool heaviest_followed = true;
};

struct FitState {
  fit::Proposal proposal = {};
  /// The target that it was fitted to, and how often it has been fitted to that one again.
  std::int64_t generation = -1;
  std::int64_t refits = 0;
  /// From the population: a rough log evidence, and the least log proposal density that it reached.
  double log_evidence = 0;
  double outskirts = 0;

  std::vector<Position> chains = {};
  /// The layers from this serial on are yet to be drawn.
  std::int64_t next_serial = 0;
  /// The draw with the largest weight so far.
  Position heaviest = {};
  /// Set once a draw has had an infinite density, which no weight can stand for.
  bool unbounded = false;

  /// It takes this share of the draws from the proposal, or all of them if there is none.
  fit::TransportMap transport = {};
  double transport_share = 0;
  RareState rare = {};
  /// Set once a fit has seen separate modes, on any target.
  bool multimodal = false;

  /// Unless this is set, the free coordinates have each circle cut open.
  bool circles = false;
  /// In each step, beside the one that it always has.
  std::int64_t local_moves = 0;
  /// For each component of the proposal's mixture.
  std::vector<std::size_t> modes = {};
  Findings findings = {};

  /// At or under this log density a draw has no weight to speak of, so nothing is derived there.
  [[nodiscard]] double floor_at(double log_proposal) const {
    // In nats under the mean weight, and under a rare event's probability.
    double lowest = -20;
    for (const Pursuit& each : rare.pursuits) {
      if (!each.route.importance.empty())
        lowest = std::min(lowest, each.route.levels.back().log_probability - 16);
    }
    return log_proposal + log_evidence + lowest;
  }
};

}  // namespace shingle::engine

namespace shingle {

SHINGLE_FIELDS(fit::Term, parent, power, factor);
SHINGLE_FIELDS(fit::Conditional, coordinate, centre, unit, shift, log_scale, residual);
SHINGLE_FIELDS(fit::Proposal, mixture, map, defence, mixture_share, defence_share, periods, stride);
SHINGLE_FIELDS(fit::Peak, shape, log_density, log_mass);
SHINGLE_FIELDS(fit::Norms, log_evidence, least_excess, log_density);
SHINGLE_FIELDS(engine::Findings, effort, search, peaks, new_peaks, norms, heaviest_followed);
SHINGLE_FIELDS(engine::Position, point, log_density, quantities);
SHINGLE_FIELDS(engine::FitState, proposal, generation, refits, log_evidence, outskirts, chains,
               next_serial, heaviest, unbounded, transport, transport_share, rare, multimodal,
               circles, local_moves, modes, findings);

}  // namespace shingle
