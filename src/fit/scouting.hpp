// Sends scouts from dispersed starts, and keeps those that end where a fit has too little mass.
#pragma once

#include <functional>
#include <optional>

#include "fit/pool.hpp"
#include "fit/scout.hpp"

namespace shingle::fit {

/// What came of the leads that have been followed.
struct Findings {
  std::vector<Summit> summits;
  /// The largest excess at which no new mass turned up.
  double harmless_excess = 0;
};

/// What a fit accounts for, together with the summits that have been looked into.
class Coverage {
 public:
  /// A fit that is not `at_target`, but at some higher temperature, accounts for nothing.
  Coverage(Proposal fit, const Pool& pool, bool at_target, Findings findings = {});

  [[nodiscard]] const Mixture& known() const { return fit_.mixture; }
  /// In nats, how much higher the target is there than accounted for.
  [[nodiscard]] double excess(const Scout& scout) const;
  /// Whether that is enough to hide mass.
  [[nodiscard]] bool misses(const Scout& scout) const;
  /// Whether it is far above both the fit and the usual draw, as down a funnel. Draws would miss
  /// the neck and give no sign of it, where a random walk sticks and says so.
  [[nodiscard]] bool towers(const Scout& scout) const;
  /// Whether it is far from all that the fit covers.
  [[nodiscard]] bool lies_apart(const Scout& scout) const;
  /// Whether more climbing would show nothing new.
  [[nodiscard]] bool decides(const Scout& scout) const;

 private:
  Proposal fit_;
  bool at_target_;
  Findings findings_;
  double log_evidence_;
  /// Of the draws: the median of the fit's log density, and the median and top of the target's.
  double core_;
  double usual_;
  double top_;
};

using Starts = std::vector<std::vector<double>>;

/// The calls that the errands of a Scouting make, for each unit of effort.
[[nodiscard]] double scouting_calls(std::size_t dimension);

class Scouting {
 public:
  using Start = std::function<std::vector<double>(const Mixture& known, Rng&)>;

  /// Up to half the scouts start at the `prospects`, the first of them first.
  Scouting(Start start, Starts prospects, std::size_t effort, Rng& rng);

  /// They refer to this and to `coverage`.
  [[nodiscard]] std::vector<Errand> errands(const Coverage& coverage);
  /// Afterwards: the highest scout at a place that the coverage misses. Each is given out once.
  [[nodiscard]] std::optional<Scout> take_lead(const Coverage& coverage);
  /// Whether any has arrived at a peak of its own. A scout also halts where it has learnt too
  /// sharp a curvature on the way, so the highest are sent on afresh to see.
  [[nodiscard]] bool strayed(const Coverage& coverage, const Runner& run, double calls_ahead) const;

 private:
  /// One scout after another.
  struct Lane {
    Rng rng;
    int strides = 0;
    std::vector<Scout> scouts = {};
  };

  [[nodiscard]] std::vector<double> next_start(std::size_t lane, const Mixture& known);

  Start start_;
  Starts prospects_;
  std::vector<Lane> lanes_;
};

}  // namespace shingle::fit
