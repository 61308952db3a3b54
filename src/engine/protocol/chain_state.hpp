// A chain and its samples, as they travel and as they are stored.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

#include <shingle/rng.hpp>

#include "engine/protocol/fields.hpp"
#include "kernels/density.hpp"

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
  /// Log target over reference at draws from the reference with this id; 0 for none. With the
  /// fitted sampler it is over the proposal, at the samples themselves: NaN for one that is no
  /// draw.
  std::vector<double> draw_ratios = {};
  std::int64_t bridged_for = 0;
  /// Only the fitted sampler keeps what the model has derived, a row for each sample.
  std::vector<double> quantities = {};
};

/// Of all the chains together.
inline constexpr std::size_t most_refused_points = 256;

struct Counts {
  std::int64_t steps = 0;
  std::int64_t evaluations = 0;
  /// Steps after warm-up, and how many of those diverged.
  std::int64_t sampling_steps = 0;
  std::int64_t divergences = 0;
  kernels::BadPoints bad = {};
  kernels::Noise noise = {};

  Counts& operator+=(const Counts& other) {
    steps += other.steps;
    evaluations += other.evaluations;
    sampling_steps += other.sampling_steps;
    divergences += other.divergences;
    if (bad.nans == 0) bad.first_nan = other.bad.first_nan;
    if (bad.rejections == 0) bad.first_rejection = other.bad.first_rejection;
    if (other.bad.infinities > 0) bad.last_infinity = other.bad.last_infinity;
    if (bad.failures == 0) bad.first_failure = other.bad.first_failure;
    bad.failures += other.bad.failures;
    bad.nans += other.bad.nans;
    bad.infinities += other.bad.infinities;
    bad.rejections += other.bad.rejections;
    bad.afar += other.bad.afar;
    std::ranges::copy(other.bad.refused, std::back_inserter(bad.refused));
    if (bad.refused.size() > most_refused_points)
      bad.refused.erase(bad.refused.begin(), bad.refused.end() - most_refused_points);
    noise = {std::max(noise.particles, other.noise.particles),
             std::max(noise.longest_stall, other.noise.longest_stall)};
    return *this;
  }
};

struct SamplePlace {
  std::int64_t serial = 0;
  std::size_t index = 0;
  friend auto operator<=>(SamplePlace, SamplePlace) = default;
};

/// What a kernel saves.
using Tuning = std::vector<double>;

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
SHINGLE_FIELDS(kernels::Evaluation, point, log_density, quantities);
SHINGLE_FIELDS(kernels::BadPoints, nans, first_nan, rejections, first_rejection, infinities,
               last_infinity, failures, first_failure, afar, refused, refusals);
SHINGLE_FIELDS(kernels::Noise, particles, longest_stall);
SHINGLE_FIELDS(engine::Block, serial, generation, states, log_weights, log_densities, draw_ratios,
               bridged_for, quantities);
SHINGLE_FIELDS(engine::SamplePlace, serial, index);
SHINGLE_FIELDS(engine::Counts, steps, evaluations, sampling_steps, divergences, bad, noise);
SHINGLE_FIELDS(engine::ChainState, id, position, random, kernel, window, window_steps, trace, open,
               unkept, counts, divergences, knows_walls, probe_evaluations, divergent);
SHINGLE_FIELDS(engine::SavedChain, state, blocks);

}  // namespace shingle
