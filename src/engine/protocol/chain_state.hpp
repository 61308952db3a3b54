// A chain and its samples, as they travel and as they are stored.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

#include <shingle/rng.hpp>

#include "base/fields.hpp"
#include "model/account.hpp"

namespace shingle::engine {

/// Consecutive samples of one chain.
struct Block {
  /// The order of production within the part.
  std::int64_t serial = 0;
  /// The target that they were drawn for.
  std::int64_t generation = 0;
  std::vector<double> states;
  std::vector<double> log_weights;
  /// Under the present target, kept to spare evaluations. Empty or NaN where not known.
  std::vector<double> log_densities = {};
  /// Log target over reference at draws from the reference with this id; 0 for none. For
  /// importance draws it is over the proposal, at the samples themselves: NaN for one that is no
  /// draw.
  std::vector<double> draw_ratios = {};
  std::int64_t bridged_for = 0;
  /// Only importance draws keep what the model has derived, a row for each sample.
  std::vector<double> quantities = {};
};

struct SamplePlace {
  std::int64_t serial = 0;
  std::size_t index = 0;
  friend auto operator<=>(SamplePlace, SamplePlace) = default;
};

/// What a kernel saves.
using Tuning = std::vector<double>;

/// What a chain must do before its next step, at the cost of calls. Stored by value.
enum class Footing { ready, to_place_kernel, to_find_start, to_find_start_and_check_gradient };

/// A chain without its finished blocks, at any step.
struct ChainState {
  std::size_t id = 0;
  std::vector<double> position;
  Rng::Position random;
  Tuning kernel;
  /// The window it is in or has last finished, its steps there, and the states that it noted.
  std::int64_t window = 0;
  std::int64_t window_steps = 0;
  std::vector<double> trace;
  /// The block being filled, and the steps since its last sample.
  Block open;
  std::int64_t unkept = 0;
  Counts counts;
  /// Those on the present target, since the kernel last adapted.
  std::int64_t divergences = 0;
  /// False for a kernel state from format 1, which measured from bounds however far off.
  bool knows_walls = false;
  /// What the last probe cost.
  std::int64_t probe_evaluations = 0;
  /// The samples of the present target that came after a divergent step, in order.
  std::vector<SamplePlace> divergent = {};
  /// At the first states of the trace, or at all.
  std::vector<double> trace_densities = {};
  Footing footing = Footing::ready;
  /// The first point to try, while it has yet to find its start. It may be empty.
  std::vector<double> first_try = {};
  /// What its counts may rise to in this round, under a budget of calls.
  Calls limit = {};
};

/// In a checkpoint, a block that has not changed since the last one is left out, and one whose
/// weights alone have changed comes without its states.
struct SavedChain {
  ChainState state;
  std::vector<Block> blocks;
};

}  // namespace shingle::engine

namespace shingle {

SHINGLE_FIELDS(Rng::Position, words, normals);
SHINGLE_FIELDS(engine::Block, serial, generation, states, log_weights, log_densities, draw_ratios,
               bridged_for, quantities);
SHINGLE_FIELDS(engine::SamplePlace, serial, index);
SHINGLE_FIELDS(engine::ChainState, id, position, random, kernel, window, window_steps, trace, open,
               unkept, counts, divergences, knows_walls, probe_evaluations, divergent,
               trace_densities, footing, first_try, limit);
SHINGLE_FIELDS(engine::SavedChain, state, blocks);

}  // namespace shingle
