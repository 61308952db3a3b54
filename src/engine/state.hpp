// Everything that a run needs to go on exactly where it was.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <string>
#include <vector>

#include <shingle/inputs.hpp>
#include <shingle/options.hpp>
#include <shingle/rng.hpp>

#include "cover/reference.hpp"
#include "engine/fields.hpp"
#include "kernels/climb.hpp"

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
  /// Log target over reference at draws from the reference with this id; 0 for none.
  std::vector<double> draw_ratios = {};
  std::int64_t bridged_for = 0;
};

struct Counts {
  std::int64_t steps = 0;
  std::int64_t evaluations = 0;
  /// Steps after warm-up, and how many of those diverged.
  std::int64_t sampling_steps = 0;
  std::int64_t divergences = 0;
  kernels::BadPoints bad;
  kernels::Noise noise;

  Counts& operator+=(const Counts& other);
};

/// A chain without its finished blocks, at any step.
struct ChainState {
  std::size_t id = 0;
  std::vector<double> position;
  Rng::Position random;
  std::vector<double> kernel;
  /// The window it is in or has last finished, its steps there, and the states that it noted.
  std::int64_t window = 0;
  std::int64_t window_steps = 0;
  std::vector<double> trace;
  /// The block being filled, and the steps since its last sample.
  Block open;
  std::int64_t unkept = 0;
  Counts counts;
};

/// The ledger's entry for one block from each chain of a part.
struct Layer {
  std::int64_t serial = 0;
  std::int64_t generation = 0;
  /// Samples in each block, and steps for each sample.
  std::int64_t size = 0;
  std::int64_t thin = 1;
};

/// Steps whose samples are not kept: first some that tune the kernel, then some that measure its
/// mixing, then a plain burn-in.
struct Window {
  std::int64_t id = 0;
  std::int64_t tune = 0;
  std::int64_t probe = 0;
  std::int64_t burn = 0;

  [[nodiscard]] std::int64_t steps() const { return tune + probe + burn; }
};

/// What the chains of a part are to have done. A chain that has done it does nothing more, so an
/// order can be repeated after any interruption.
struct Goal {
  Window window;
  /// Oldest first. Blocks that are not listed are deleted.
  std::vector<Layer> layers;
  /// For bridge sampling: fitted to the window with this id, or 0 for none.
  cover::Reference reference;
  std::int64_t reference_id = 0;

  /// Blocks with a lower serial are deleted.
  [[nodiscard]] std::int64_t oldest_serial() const {
    return layers.empty() ? std::numeric_limits<std::int64_t>::max() : layers.front().serial;
  }
};

enum class Warmth {
  /// Needs a warm-up.
  cold,
  /// The goal's window is a warm-up, yet to be judged.
  warming,
  /// The target has changed a little: needs a burn-in.
  stale,
  ready,
};

struct PartState {
  Goal goal;
  std::int64_t next_serial = 0;
  /// The moving N_MAX of the control rule.
  std::int64_t capacity = 0;
  Warmth warmth = Warmth::cold;

  /// Autocorrelation times in steps: the longest of the watched estimates, and of all.
  double watched_time = 1;
  double slowest_time = 1;
  /// How things stood at the last warm-up.
  double warmed_time = 1;
  std::size_t warmed_observations = 0;
  /// Warm-up windows in a row in which well-mixed chains disagreed.
  std::int64_t strikes = 0;

  /// Steps that may still be spent on an unknown accuracy; negative while it is known.
  std::int64_t patience = -1;
  /// Set once the chains have disagreed on this target.
  bool wary = false;
  /// Why its samples cannot be trusted, if its warm-up was given up.
  std::string fault;

  /// For a mode: a minor one needs few samples, a faint one's chains need not agree, and a dormant
  /// one has none.
  bool minor = false;
  bool faint = false;
  bool dormant = false;
  /// Roughly and not normalised, from its last warm-up.
  double log_mass_guess = 0;
  /// As they were when the bound was last met.
  double mass = 0;
  double ess = 0;
};

struct Mode {
  kernels::Peak peak;
  /// Its normal approximation, with somewhat heavier tails.
  cover::Reference shape;
  /// Its log mass less its height: from samples if `weighed`, else from its shape.
  double log_volume = 0;
  bool weighed = false;
  std::int64_t starts = 0;
};

struct SearchState {
  /// Of the last search.
  std::int64_t starts = 0;
  bool complete = false;
  std::size_t observations = 0;
  std::int64_t generation = 0;
  /// How far the target has moved since, in nats.
  double drift = 0;
  /// Whether the modes have been looked at on the present target.
  bool reviewed = false;
};

/// What every worker needs to make its chains.
struct Setup {
  std::uint64_t seed = 0;
  std::string kernel;
  /// 0 to let warm-up choose.
  std::int64_t particles = 0;
  std::vector<std::string> events;
  /// Empty, or the range of starting points.
  std::vector<Interval> init;
  std::vector<Axis> axes;
  bool bridged = false;
  /// In a cover of modes, a point belongs to the likeliest of these.
  std::vector<cover::Reference> cells;
  std::size_t chains = 0;
  /// Each part's first chain, if they are not dealt evenly.
  std::vector<std::size_t> firsts;
  /// Counts the covers tried; each has chains with streams of their own.
  std::int64_t epoch = 0;
  /// The number of the target, from 0, and the observations that it has seen.
  std::int64_t generation = 0;
  std::size_t revealed = 0;

  [[nodiscard]] std::size_t part_of(std::size_t chain, std::size_t parts) const;
  [[nodiscard]] std::size_t chains_in(std::size_t part, std::size_t parts) const;
};

struct RunState {
  Setup setup;
  std::vector<PartState> parts;
  /// The chains asked for. A cover that is laid out by pilot runs may need more.
  std::size_t chains_wanted = 0;
  /// The target for whose needs the chains were dealt to the parts, or -1.
  std::int64_t dealt_for = -1;
  /// Set while the samples only serve to lay out the cover.
  bool pilot = false;
  /// The cuts of a tail cover so far, mirrored for a lower tail, and how often it was narrowed.
  std::vector<double> cuts;
  std::int64_t narrowings = 0;
  /// One for each part, and then those too slight to have a part.
  std::vector<Mode> modes;
  SearchState search;

  /// Lau and Gandy's rmcmc_on.
  bool sampling = true;
  /// Whether this target has had new samples, and whether its bound is met.
  bool resumed = false;
  bool settled = false;
  std::int64_t resumes = 0;
  /// The work of chains that no longer exist.
  Counts retired;
  /// The work whose divergences no longer count against the run.
  Counts excused;
};

/// Each part of a cover has two chains, so that they can be compared.
constexpr std::size_t least_chains(std::size_t parts) { return parts == 1 ? 1 : 2 * parts; }

/// Dealt evenly, the chains of part k are those from first_chain(k) up to first_chain(k + 1).
constexpr std::size_t first_chain(std::size_t part, std::size_t chains, std::size_t parts) {
  return (part * chains + parts - 1) / parts;
}

constexpr std::size_t part_of_chain(std::size_t chain, std::size_t chains, std::size_t parts) {
  return chain * parts / chains;
}

inline std::size_t Setup::part_of(std::size_t chain, std::size_t parts) const {
  if (firsts.empty()) return part_of_chain(chain, chains, parts);
  return static_cast<std::size_t>(std::ranges::upper_bound(firsts, chain) - firsts.begin()) - 1;
}

inline std::size_t Setup::chains_in(std::size_t part, std::size_t parts) const {
  if (firsts.empty())
    return first_chain(part + 1, chains, parts) - first_chain(part, chains, parts);
  return (part + 1 < parts ? firsts[part + 1] : chains) - firsts[part];
}

inline Counts& Counts::operator+=(const Counts& other) {
  steps += other.steps;
  evaluations += other.evaluations;
  sampling_steps += other.sampling_steps;
  divergences += other.divergences;
  if (bad.nans == 0) bad.first_nan = other.bad.first_nan;
  if (bad.rejections == 0) bad.first_rejection = other.bad.first_rejection;
  bad.nans += other.bad.nans;
  bad.rejections += other.bad.rejections;
  noise = {std::max(noise.particles, other.noise.particles),
           std::max(noise.longest_stall, other.noise.longest_stall)};
  return *this;
}

}  // namespace shingle::engine

namespace shingle {

SHINGLE_FIELDS(Interval, lower, upper);
SHINGLE_FIELDS(TableHints, columns, date_order);
SHINGLE_FIELDS(Axis, name, intervals);
SHINGLE_FIELDS(Rng::Position, words, normals);
SHINGLE_FIELDS(kernels::BadPoints, nans, first_nan, rejections, first_rejection);
SHINGLE_FIELDS(kernels::Noise, particles, longest_stall);
SHINGLE_FIELDS(engine::Block, serial, generation, states, log_weights, log_densities, draw_ratios,
               bridged_for);
SHINGLE_FIELDS(cover::Reference, centre, root, degrees, log_height);
SHINGLE_FIELDS(kernels::Peak, point, height, reached);
SHINGLE_FIELDS(engine::Mode, peak, shape, log_volume, weighed, starts);
SHINGLE_FIELDS(engine::SearchState, starts, complete, observations, generation, drift, reviewed);
SHINGLE_FIELDS(engine::Counts, steps, evaluations, sampling_steps, divergences, bad, noise);

SHINGLE_FIELDS(engine::ChainState, id, position, random, kernel, window, window_steps, trace, open,
               unkept, counts);
SHINGLE_FIELDS(engine::Layer, serial, generation, size, thin);
SHINGLE_FIELDS(engine::Window, id, tune, probe, burn);
SHINGLE_FIELDS(engine::Goal, window, layers, reference, reference_id);
SHINGLE_FIELDS(engine::PartState, goal, next_serial, capacity, warmth, watched_time, slowest_time,
               warmed_time, warmed_observations, strikes, patience, wary, fault, minor, faint,
               dormant, log_mass_guess, mass, ess);
SHINGLE_FIELDS(engine::Setup, seed, kernel, particles, events, init, axes, bridged, cells, chains,
               firsts, epoch, generation, revealed);
SHINGLE_FIELDS(engine::RunState, setup, parts, chains_wanted, dealt_for, pilot, cuts, narrowings,
               modes, search, sampling, resumed, settled, resumes, retired, excused);

}  // namespace shingle
