// Optimises from dispersed starts, to find where a fit has too little mass. Tempering loses a mode
// that is much narrower than the others, however heavy, since at high temperatures it holds almost
// no mass.
#pragma once

#include <functional>
#include <optional>

#include "samplers/population/candidates.hpp"
#include "search/batch_optimiser.hpp"

namespace shingle::fit {

/// What came of the leads that have been followed.
struct Findings {
  std::vector<LaplaceApproximation> peaks;
  /// The largest excess at which no new mass turned up.
  double harmless_excess = 0;
};

/// What a fit accounts for, together with the peaks that have been looked into.
class Coverage {
 public:
  /// A fit that is not `at_target`, but at some higher temperature, accounts for nothing.
  Coverage(Proposal fit, const Candidates& candidates, bool at_target, Findings findings = {});

  [[nodiscard]] const Mixture& known() const { return fit_.mixture; }
  /// In nats, how much higher the target is there than accounted for.
  [[nodiscard]] double excess(const BatchOptimiser& optimiser) const;
  /// Whether that is enough to hide mass.
  [[nodiscard]] bool misses(const BatchOptimiser& optimiser) const;
  /// Whether it is far above both the fit and the usual draw, as down a funnel. Draws would miss
  /// the neck and give no sign of it, where a random walk sticks and says so.
  [[nodiscard]] bool towers(const BatchOptimiser& optimiser) const;
  /// Whether it is far from all that the fit covers.
  [[nodiscard]] bool lies_apart(const BatchOptimiser& optimiser) const;
  /// Whether more optimising would show nothing new.
  [[nodiscard]] bool decides(const BatchOptimiser& optimiser) const;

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

class PeakSearch {
 public:
  using Start = std::function<std::vector<double>(const Mixture& known, Rng&)>;

  /// Up to half the optimisers start at the `prospects`, the first of them first.
  PeakSearch(Start start, Starts prospects, std::size_t effort, Rng& rng);

  /// They refer to this and to `coverage`.
  [[nodiscard]] std::vector<Task> tasks(const Coverage& coverage);
  /// Afterwards: the highest optimiser at a place that the coverage misses. Each is given out once.
  [[nodiscard]] std::optional<BatchOptimiser> take_lead(const Coverage& coverage);
  /// Whether any has arrived at a peak of its own. An optimiser also halts where it has learnt too
  /// sharp a curvature on the way, so the highest are sent on afresh to see.
  [[nodiscard]] bool strayed(const Coverage& coverage, const Runner& run) const;

 private:
  /// One optimiser after another.
  struct Lane {
    Rng rng;
    int strides = 0;
    std::vector<BatchOptimiser> optimisers = {};
  };

  [[nodiscard]] std::vector<double> next_start(std::size_t lane, const Mixture& known);

  Start start_;
  Starts prospects_;
  std::vector<Lane> lanes_;
};

}  // namespace shingle::fit
