// All that the coordinator needs to go on exactly where it was. Enumerators are stored by value, so
// a new one goes last.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "engine/protocol/carry_state.hpp"
#include "engine/protocol/chain_state.hpp"
#include "engine/protocol/cover_state.hpp"
#include "engine/protocol/goal.hpp"

namespace shingle::engine {

/// The stage that the present target is in. Carrying samples to the next target is all or nothing,
/// so no run is ever stored in that stage.
enum class Phase { open, lay, warm_up, sample, met };

/// Where one part's chains stand. Only control/warm_up changes it.
enum class WarmUp {
  due,
  /// The goal's window is a warm-up, yet to be judged.
  running,
  /// The target has changed a little since they warmed up.
  burn_in_due,
  done,
};

/// Why a part was given up.
struct WarmUpDiagnostic {
  enum class Kind { stuck, disagreement, too_slow, divergent, rounding };

  Kind kind = Kind::stuck;
  /// Of each chain, in the last window.
  std::int64_t steps = 0;
  /// The largest R-hat, and the variable that has it; no name for the log density.
  double rhat = 0;
  std::string variable = {};
};

/// Where chains that each mixed well were last seen apart.
struct Gap {
  /// As in a Fault.
  double rhat = 0;
  std::string variable = {};
  /// The lowest and the highest of the chains' means.
  Interval means = {};
};

/// What the cover asks of a part. It may ask less of one that can hardly change an estimate.
struct Needs {
  /// If not, it has no samples at all.
  bool samples = true;
  /// Whether its chains must agree.
  bool convergence = true;
  /// Stands for N_MIN, if it is lower.
  std::optional<std::int64_t> least_samples = {};
  /// On a new target, older samples past so many are deleted.
  std::optional<std::int64_t> most_carried = {};
};

struct PartState {
  Goal goal = {};
  std::int64_t next_serial = 0;
  /// The moving N_MAX of the control rule.
  std::int64_t capacity = 0;
  Needs needs = {};

  WarmUp warm_up = WarmUp::due;
  /// Windows in a row in which well-mixed chains disagreed, or some stood still or diverged.
  std::int64_t failed_windows = 0;
  std::optional<WarmUpDiagnostic> fault = {};
  /// From the last warm-up: its longest autocorrelation time, the observations that it had seen,
  /// and, if it fitted a reference, a rough log mass that is not normalised.
  double warmed_time = 1;
  std::size_t warmed_observations = 0;
  double log_mass_guess = 0;

  /// Autocorrelation times in steps: the longest of the watched estimates, and of all.
  double watched_time = 1;
  double slowest_time = 1;
  /// While its errors are unknown, the steps that may still be spent to learn them.
  std::optional<std::int64_t> trial_steps = {};
  /// Whether the chains have disagreed on this target.
  bool disagreed = false;
  /// Whether they have had a longer warm-up on it, for their divergences.
  bool retuned = false;
  /// The effective size at which fresh samples alone last met these bounds.
  std::optional<double> fresh_size = {};
  /// In this warm-up, if it has few chains.
  std::optional<Gap> gap = {};
};

/// What the control rules take in and give back.
struct ControlState {
  std::vector<PartState> parts = {};
  /// Lau and Gandy's rmcmc_on.
  bool sampling = true;
  /// Whether this target has had new samples.
  bool resumed = false;
};

/// The kind of cover that an automatic one has turned into.
struct Choice {
  Cover::Kind kind = {};
  std::string reason = {};
};

/// A variable whose tail has been looked into.
struct TailCheck {
  std::string name;
  bool endless = false;
  /// Set if the density could not tell, and so the samples must.
  bool undecided = false;
};

/// Two points close together, with a wall or a jump between them.
struct Edge {
  Evaluation inside;
  Evaluation outside;
};

/// The places where a change to the present target would show, though it showed at no sample.
struct Landmarks {
  /// Where the density drops to zero or fails.
  std::vector<Edge> walls = {};
  /// Where a derived quantity leaves its usual value.
  std::vector<Edge> jumps = {};
  /// Such as the search starts from.
  std::vector<Evaluation> far = {};
  /// Set once the samples have had their last checks, which an interruption must not repeat.
  bool checked = false;
  /// Set if they were drawn by a release that kept no refused points.
  bool unwatched = false;
};

/// Weighted points that stand for a target roughly. They give provisional figures, and no others.
struct Sketch {
  std::int64_t generation = -1;
  /// Each may lack its quantities.
  std::vector<Evaluation> points = {};
  std::vector<double> weights = {};
  /// False if more calls would improve it.
  bool complete = false;
};

struct RunState {
  Setup setup;
  Phase phase = Phase::open;
  ControlState control;
  CoverState cover;
  /// Set while the samples only serve to lay the cover.
  bool pilot = false;
  /// The chains asked for. A cover that is laid by pilot runs may need more.
  std::size_t chains_wanted = 0;
  /// The target for whose needs the chains were dealt to the parts.
  std::optional<std::int64_t> dealt_for;
  /// The targets after the first that had new samples.
  std::int64_t resumes = 0;
  /// The work of chains that no longer exist.
  Counts retired;
  /// Set while the chains have no better starts than their own.
  bool uninitialised = false;
  std::optional<Choice> choice;
  /// On the present target.
  std::vector<TailCheck> tails;
  /// From Sampler::save(), as of the last checkpoint.
  std::string sampler;
  /// Set once a sampler has given up, so that only those serve which take any target.
  bool unfit = false;
  /// Set if the user named no kernel, so that each cover may have the best for it.
  bool free_kernel = false;
  /// Set if the sampler that gave up would have given the evidence, so that bridges now do.
  bool owes_evidence = false;
  CarryState carry;
  /// The most by which two calls of the density at one point differed. Empty until that is known.
  std::optional<double> noise;
  /// Set once it has been sought at the starts.
  bool probed = false;
  /// What initialisation found of the present target, for chains that start after it.
  kernels::Hint hint;
  Landmarks landmarks;
  /// Under a budget of calls, what the first of them went into.
  Sketch sketch;
  /// The budget that the chains' limits for the present round are shares of; 0 if they have none.
  std::int64_t granted_under = 0;
  /// The targets before this one were those of a model that has been replaced.
  std::int64_t first_of_model = 0;
};

}  // namespace shingle::engine

namespace shingle {

SHINGLE_FIELDS(engine::WarmUpDiagnostic, kind, steps, rhat, variable);
SHINGLE_FIELDS(engine::Gap, rhat, variable, means);
SHINGLE_FIELDS(engine::Needs, samples, convergence, least_samples, most_carried);
SHINGLE_FIELDS(engine::PartState, goal, next_serial, capacity, needs, warm_up, failed_windows,
               fault, warmed_time, warmed_observations, log_mass_guess, watched_time, slowest_time,
               trial_steps, disagreed, retuned, fresh_size, gap);
SHINGLE_FIELDS(engine::ControlState, parts, sampling, resumed);
SHINGLE_FIELDS(engine::RunState, setup, phase, control, cover, pilot, chains_wanted, dealt_for,
               resumes, retired, uninitialised, choice, tails, sampler, unfit, free_kernel,
               owes_evidence, carry, noise, probed, hint, landmarks, sketch, granted_under,
               first_of_model);
SHINGLE_FIELDS(engine::Sketch, generation, points, weights, complete);
SHINGLE_FIELDS(engine::Edge, inside, outside);
SHINGLE_FIELDS(engine::Landmarks, walls, jumps, far, checked, unwatched);
SHINGLE_FIELDS(engine::Choice, kind, reason);
SHINGLE_FIELDS(engine::TailCheck, name, endless, undecided);

}  // namespace shingle
