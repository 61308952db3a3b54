// What a run returns. A figure that is not known is empty, never 0.
#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include <shingle/types.hpp>

namespace shingle {

enum class Status { met, running, stopped, unreliable };

struct Quantile {
  double p = 0;
  double value = 0;
  std::optional<double> mcse = {};
};

struct Estimate {
  std::string name;
  bool watched = false;
  std::optional<double> mean = {};
  /// The Monte Carlo standard error of the mean.
  std::optional<double> mcse = {};
  std::optional<double> sd = {};
  std::optional<double> q025 = {};
  std::optional<double> q50 = {};
  std::optional<double> q975 = {};
  std::optional<double> ess = {};
  std::optional<double> rhat = {};
  /// Those three again, with their errors.
  std::vector<Quantile> quantiles = {};
};

struct PartMass {
  std::string name;
  std::optional<double> mass = {};
  std::optional<double> mcse = {};
  std::int64_t samples = 0;
  /// For a mode, how many starts of the last search found it.
  std::optional<std::int64_t> starts = {};
};

/// What the chains of one part saw of another. Parts are given by their place in Result::parts.
struct Overlap {
  std::size_t from = 0;
  std::size_t to = 0;
  /// The share of their weight, and their effective number of separate visits.
  double share = 0;
  double visits = 0;
};

struct LogEvidence {
  double mean = 0;
  double mcse = 0;
};

/// How the samples came to the latest batch of data.
struct Carry {
  /// "reweight", "transit", "move", "temper" or "afresh".
  std::string way;
  /// Calls of the model: for that, and for the whole batch with any new samples.
  std::int64_t evaluations = 0;
  std::int64_t evaluations_in_all = 0;
};

/// Over the latest batches, back to the first target or to one whose density is not known.
struct LogPredictiveSum {
  double mean = 0;
  double mcse = 0;
  std::int64_t batches = 0;
};

/// One of the separate regions in which a rare event happens.
struct Piece {
  /// Of the event's probability.
  double share = 0;
  double mcse = 0;
  /// The reported parameters and quantities at its heart, by name.
  std::map<std::string, double> typical = {};
};

/// An event's probability if its threshold were another.
struct Exceedance {
  double threshold = 0;
  double probability = 0;
  double mcse = 0;
};

struct RareEvent {
  /// That of its estimate.
  std::string name;
  /// Set if the estimate has no error. A warning gives the cause.
  std::optional<double> upper_bound = {};
  /// The largest first.
  std::vector<Piece> pieces = {};
  /// The variable that the thresholds are of. It is empty for a compound event, whose curve loosens
  /// each comparison by so many interquartile ranges.
  std::string along = {};
  std::vector<Exceedance> curve = {};
};

struct Counters {
  std::int64_t observations = 0;
  /// Batches of data after the first target, and how many of them needed new samples.
  std::int64_t batches = 0;
  std::int64_t resumes = 0;
  /// Kernel steps and density evaluations of all chains, warm-up included.
  std::int64_t steps = 0;
  std::int64_t evaluations = 0;
  /// The size of the database now.
  std::int64_t samples = 0;
  std::int64_t divergences = 0;
  std::int64_t nans = 0;
  std::int64_t rejections = 0;
  /// The most that a chain uses, if the likelihood is estimated.
  std::optional<std::int64_t> particles = {};
  /// Those of the rejections at which the model threw, or crashed in isolation.
  std::int64_t failures = 0;
  /// Of the costly part of the model: its density or likelihood or, if they are more, those of the
  /// derived quantities on which an event depends.
  std::int64_t calls = 0;
};

/// The point with the highest density of all that the run has seen.
struct Best {
  double log_density = 0;
  /// The reported parameters, by name.
  std::map<std::string, double> point = {};
};

/// A region that is separate from the rest of the mass.
struct ModeMass {
  double mass = 0;
  std::optional<double> mcse = {};
  /// The reported parameters at its heart, by name.
  std::map<std::string, double> point = {};
};

/// What was done to find modes.
struct SearchEffort {
  /// The points that were tried, and the local optimisations from the likeliest of them.
  std::int64_t probes = 0;
  std::int64_t optimisations = 0;
  /// A mode may have escaped if it rules less than this share of the region that was searched.
  double smallest_basin = 1;
};

/// The samples of the reported parameters and quantities, all parts merged.
struct Draws {
  std::vector<std::string> names;
  /// One row for each draw, a chain's draws together and in the order they were made.
  std::vector<double> values;
  /// They sum to 1.
  std::vector<double> weights;
  std::vector<std::size_t> chains;
  /// The draws for the latest target whose steps diverged or stalled, in order.
  std::vector<std::size_t> divergent = {};

  [[nodiscard]] std::size_t size() const { return weights.size(); }
  [[nodiscard]] View row(std::size_t draw) const {
    return View(values).subspan(draw * names.size(), names.size());
  }
  /// An unweighted sample with no repeats: each draw stays with a probability in proportion to
  /// its weight. The order is kept.
  [[nodiscard]] Draws unweighted(std::uint64_t seed) const;
};

struct Result {
  std::string model;
  Status status = Status::running;
  std::uint64_t seed = 0;
  std::size_t chains = 0;
  std::string kernel;
  std::vector<Estimate> estimates;
  std::vector<PartMass> parts;
  std::vector<Overlap> overlaps;
  /// The log of the density's integral, which is the evidence if `prior_normalised` is set.
  std::optional<LogEvidence> log_evidence;
  Counters counters;
  std::vector<std::string> warnings;
  /// Whatever depends on the clock or on the number of ranks.
  std::map<std::string, double> timing;
  /// True on rank 0, which alone has the draws.
  bool coordinator = true;
  Draws draws;
  /// What an automatic cover chose, and why; or the parts that were added to mend another.
  std::string cover = {};
  /// The events that the fitted sampler had to seek out.
  std::vector<RareEvent> rare_events = {};
  /// Each is empty for the first target.
  std::optional<Carry> carry = {};
  /// Of a batch that only adds observations.
  std::optional<LogEvidence> log_predictive = {};
  std::optional<LogPredictiveSum> log_predictive_sum = {};
  /// Whether the model's prior is known to integrate to 1.
  bool prior_normalised = false;
  /// Set if the run ended before its checks. It then has its best figures, and no errors.
  bool provisional = false;
  std::optional<Best> best = {};
  /// The heaviest first.
  std::vector<ModeMass> modes = {};
  /// Empty if none was made.
  std::optional<SearchEffort> search = {};

  /// Throws std::out_of_range if there is no such estimate.
  [[nodiscard]] const Estimate& operator[](std::string_view name) const;
};

}  // namespace shingle
