// The options of a run. docs/command-line.md describes each under the name of its flag.
#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include <shingle/result.hpp>
#include <shingle/types.hpp>

namespace shingle {

/// Closed intervals of one parameter, derived quantity or function.
struct Axis {
  std::string name;
  std::vector<Interval> intervals;
  friend bool operator==(const Axis&, const Axis&) = default;
};

struct Cover {
  enum class Kind { none, grid, quantiles, tail, modes, automatic, temperature };

  /// automatic: one part, unless separated modes or a rare event call for more.
  Kind kind = Kind::automatic;
  /// grid: one part for each choice of one interval from every axis; the last axis runs fastest.
  std::vector<Axis> axes = {};
  /// grid: the probability of each part, where the user knows them all.
  std::vector<double> masses = {};
  /// quantiles: the number of parts, the estimates to cut along, and an overlap's probability.
  std::size_t parts = 0;
  std::vector<std::string> over = {};
  std::optional<double> overlap = {};
  /// Weigh the parts by bridge sampling, as `modes` always does. They then need not overlap.
  bool bridge = false;
};

/// Start on the data before `from`, and reveal the rest so many days or observations at a time.
struct Replay {
  std::variant<std::size_t, Date> from;
  std::variant<std::size_t, std::chrono::days> every;
};

/// The thresholds of Lau and Gandy's control rule. The sample limits count for each part.
struct Control {
  /// Sampling pauses once every error is under this share of its bound: beta1 / beta2.
  double pause_share = 0.8;
  double gamma1 = 0.1;
  double gamma2 = 0.75;
  std::int64_t n_min = 1000;
  /// The ceiling on the database's moving capacity. By default, what fits in 2 GB.
  std::optional<std::int64_t> n_max = {};
};

/// A named function of the state. It is reported, and covers and events can refer to it.
struct Function {
  std::string name;
  std::function<double(View x)> value;
};

struct Options {
  std::optional<double> accuracy = {};
  /// Events such as "x[1]>6", "0<a<=b" or "a>1 or b>1".
  std::vector<std::string> events = {};
  std::optional<double> relative_accuracy = {};
  Cover cover = {};
  std::vector<Function> functions = {};
  std::optional<Replay> replay = {};
  Control control = {};

  /// Empty for the best kernel that the model allows.
  std::string kernel = {};
  std::optional<std::size_t> chains = {};
  std::optional<std::uint64_t> seed = {};
  std::optional<Interval> init = {};
  std::optional<std::int64_t> thin = {};
  std::optional<std::int64_t> burn_in = {};
  std::optional<std::int64_t> particles = {};

  std::optional<std::int64_t> max_steps = {};
  std::optional<double> max_seconds = {};

  /// The run's folder; empty to store nothing. With a folder, SIGUSR1, SIGINT and SIGTERM stop the
  /// run while it lasts.
  std::string out = {};
  bool resume = false;
  double checkpoint_seconds = 60;
  /// Whether to report progress on standard error.
  bool progress = false;
  /// Called on rank 0 whenever a target meets its bound. It gets no draws or quantiles.
  std::function<void(const Result&)> on_target = {};

  /// If any are named, only these estimates and the events must meet the bound. `*` is a wildcard,
  /// "b" stands for all of b[..], and "none" for no estimate.
  std::vector<std::string> watch = {};
  /// Derived quantities to leave out of the run, named in the same way.
  std::vector<std::string> ignore = {};
  /// A bound on the standard error of Result::log_evidence.
  std::optional<double> evidence = {};

  /// Call the model in a child process, where a crash, an exit or an exception only rejects the
  /// point.
  bool isolate = false;
  /// So does a call that takes longer than this. It implies `isolate`.
  std::optional<double> call_seconds = {};

  /// Lets new data take away more than a tenth of a stored run's rows.
  bool withdraw = false;
  /// Declares that every row of a file that is new to a stored run is a new observation.
  bool append = false;
  /// Declares that a noisy density is an unbiased estimate: the density, and not its logarithm.
  bool unbiased = false;

  /// A hard cap on the calls of the model, as Counters::calls counts them.
  std::optional<std::int64_t> max_calls = {};
  /// So many times the usual effort on finding modes.
  std::optional<double> search = {};
  /// In the place of `accuracy`: a bound on each error as a share of its posterior standard
  /// deviation.
  std::optional<double> accuracy_sd = {};
};

}  // namespace shingle
