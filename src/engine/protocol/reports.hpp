// What the workers send back. Only Samples and SavedChain grow with the number of samples.
#pragma once

#include <limits>
#include <string>
#include <variant>
#include <vector>

#include "cover/bridge.hpp"
#include "cover/tally.hpp"
#include "engine/protocol/chain_state.hpp"
#include "engine/protocol/cover_state.hpp"
#include "math/stats/batch_means.hpp"
#include "model/answers.hpp"
#include "model/indices.hpp"

namespace shingle::engine {

/// Fewer equal samples in a row do not prove that a chain is stuck.
inline constexpr std::size_t repeats_if_stuck = 64;

struct BlockWeight {
  std::int64_t samples = 0;
  double log_sum = 0;
  double log_squares = 0;

  BlockWeight& operator+=(const BlockWeight& other);
};

/// The states that a chain noted in a probe.
struct Trace {
  /// For each traced variable, its values.
  std::vector<std::vector<double>> values = {};
  std::vector<double> log_densities = {};
  /// If a reference is to be fitted: the states in unconstrained coordinates, and their log
  /// densities there.
  std::vector<double> free_states = {};
  std::vector<double> free_log_densities = {};
  /// Of those coordinates.
  std::vector<double> periods = {};
  /// What the probe cost.
  std::int64_t evaluations = 0;

  [[nodiscard]] const std::vector<double>& of(EstimateIndex q) const { return values[q.place]; }
};

/// The importance weights of a chain's draws, and the largest of their logarithms.
struct DrawWeights {
  BlockWeight sums = {};
  std::vector<double> top = {};
};

/// Of one chain, or without traces of several.
struct Weights {
  Counts counts = {};
  std::int64_t tuning_steps = 0;
  std::vector<BlockWeight> blocks = {};
  /// The largest log weights among the older samples and among the fresh ones.
  std::vector<double> top_old = {};
  std::vector<double> top_fresh = {};
  /// False if the chain has stood still: through its trace if one was asked for, else through its
  /// newest samples.
  bool moved = true;
  /// Empty unless it was asked for.
  Trace trace = {};
  /// As in ChainState.
  std::int64_t divergences = 0;
  /// Each reported variable's largest finite size in the samples, down to a power of two.
  std::vector<double> magnitudes = {};
  DrawWeights old_draws = {};
  DrawWeights fresh_draws = {};
  std::int64_t chains = 1;
  /// The most of the largest weights that any list needs.
  std::size_t top_length = 0;

  Weights& operator+=(const Weights& other);
};

using cover::BridgeSums;

struct LocalOptima {
  /// For each start that was given up, the known mode that it was bound for.
  std::vector<std::size_t> bound_for;
  /// Where its last start led, unless that was given up too.
  std::vector<kernels::Peak> peaks;
  Counts counts;
  /// Where its last start first found the slope gentle; empty if it never did.
  std::vector<double> approach;
};

struct TailFinding {
  std::size_t estimate = 0;
  /// Set if it has no variance.
  bool endless = false;
  Counts counts = {};
};

struct Residuals {
  stats::BatchSums sums;
  /// The variance that independent samples would give, for each place in a sample's row and for
  /// the log evidence.
  std::vector<double> independent;
  double independent_evidence = 0;
  /// The chain's terms in each variable's fourth central moment, and in each parameter's mass at
  /// the edge of what a double can hold.
  std::vector<double> fourth_moments = {};
  std::vector<double> masses_at_edge = {};
  /// For each event, the masses of the samples where it is not defined, and their squares.
  std::vector<double> undefined = {};
  std::vector<double> undefined_squares = {};

  Residuals& operator+=(const Residuals& other);
};

struct Samples {
  std::vector<double> values;
  std::vector<double> states;
  std::vector<double> weights;
  std::vector<cover::Cell> cells;
  /// How many at the end were drawn for the same target as the last.
  std::size_t newest = 0;
  std::vector<double> margins;
  /// As in Draws.
  std::vector<std::size_t> divergent;
};

/// The weights of one batch's samples in one cell, before and after a carry.
struct GainSum {
  std::int64_t batch = 0;
  cover::Cell cell = 0;
  double weight = 0;
  double squares = 0;
  double gained = 0;
  double gained_squares = 0;
};

struct Gains {
  std::vector<GainSum> sums = {};
  /// Of the weights after it. It stays finite if there are none.
  double log_unit = std::numeric_limits<double>::lowest();
  /// From the first chain: the constant that the model's own reweighting leaves out, or NaN.
  double left_out = 0;
  /// Since the last Meet.
  Counts counts = {};
};

/// Where a report that can be added up stands among those of its part's chains.
struct Node {
  /// Of its first chain, within the part.
  std::size_t place = 0;
  /// 0 if it is to arrive as it is.
  std::size_t chains = 0;
  std::size_t chains_in_part = 0;
};

struct ChainReport {
  /// The first, if it is a sum.
  std::size_t chain = 0;
  std::variant<Weights, cover::Tally, Residuals, Samples, SavedChain, BridgeSums, LocalOptima,
               Tuning, TailFinding, std::vector<Answer>, Gains, std::vector<Evaluation>>
      content;
  Node node = {};
};

/// What new data do to the derived quantities at a point.
enum class Rederived { the_same, others, in_events };

struct Reply {
  std::vector<ChainReport> reports;
  /// False if the time ran out first.
  bool finished = true;
  bool signalled = false;
  /// From Stage: the samples cannot be carried to the next target.
  bool inexact = false;
  Rederived rederived = Rederived::the_same;
  /// The chains or tasks that have used up their allowance, and the least that would let each go
  /// on.
  std::vector<std::size_t> dry = {};
  std::int64_t least_grant = 0;
  /// The steps of the chains so far, and the calls and the time that this order took, in all and on
  /// the slowest rank.
  std::int64_t steps = 0;
  std::int64_t calls = 0;
  double seconds = 0;
  double longest_seconds = 0;
  std::string failure;
  bool bad_input = false;
  /// The work was given up for a stop, and has changed nothing.
  bool abandoned = false;
};

}  // namespace shingle::engine

namespace shingle {

SHINGLE_FIELDS(engine::Trace, values, log_densities, free_states, free_log_densities, periods,
               evaluations);
SHINGLE_FIELDS(cover::CellTally, cell, weight, visit_squares, means, spreads);
SHINGLE_FIELDS(stats::BatchSums, squares, neighbours, chain_squares, weight, weight_pattern,
               chain_weight_squares, power, power_pattern);
SHINGLE_FIELDS(engine::BridgeSums, pairs, draws, draw_squares, weight, samples, sample_squares,
               log_ratios);
SHINGLE_FIELDS(engine::LocalOptima, bound_for, peaks, counts, approach);
SHINGLE_FIELDS(engine::TailFinding, estimate, endless, counts);
SHINGLE_FIELDS(engine::BlockWeight, samples, log_sum, log_squares);
SHINGLE_FIELDS(engine::DrawWeights, sums, top);
SHINGLE_FIELDS(engine::Weights, counts, tuning_steps, blocks, top_old, top_fresh, moved, trace,
               divergences, magnitudes, old_draws, fresh_draws, chains, top_length);
SHINGLE_FIELDS(engine::Residuals, sums, independent, independent_evidence, fourth_moments,
               masses_at_edge, undefined, undefined_squares);
SHINGLE_FIELDS(engine::Samples, values, states, weights, cells, newest, margins, divergent);
SHINGLE_FIELDS(engine::GainSum, batch, cell, weight, squares, gained, gained_squares);
SHINGLE_FIELDS(engine::Gains, sums, log_unit, left_out, counts);
SHINGLE_FIELDS(engine::Node, place, chains, chains_in_part);
SHINGLE_FIELDS(engine::ChainReport, chain, content, node);
SHINGLE_FIELDS(engine::Reply, reports, finished, signalled, inexact, rederived, dry, least_grant,
               steps, calls, seconds, longest_seconds, failure, bad_input, abandoned);

}  // namespace shingle
