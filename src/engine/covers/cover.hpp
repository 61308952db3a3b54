// All that the coordinator knows of a cover: a way to lay parts, and a way to weigh them. Neither
// changes the run. They return plans, which the coordinator carries out.
#pragma once

#include <functional>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include <shingle/result.hpp>

#include "engine/control/bounds.hpp"
#include "engine/control/ledger.hpp"
#include "engine/protocol/state.hpp"
#include "engine/worker/workers.hpp"

namespace shingle::engine {

using Points = std::vector<std::vector<double>>;

/// What a cover may look at.
struct Survey {
  Workers& workers;
  const RunState& state;
  std::span<const Ledger> ledgers;
  /// For long work: shows the activity, and throws if the run must stop.
  std::function<void(const char* activity)> heartbeat;

  [[nodiscard]] const CoveredTarget& target() const { return workers.target(); }
  /// The chains that so many parts get, unless the plan says otherwise.
  [[nodiscard]] std::size_t chains_for(std::size_t parts) const {
    return std::max(state.chains_wanted, least_chains(parts));
  }
};

/// Parts for new chains, which replace all the old ones and their samples.
struct NewParts {
  Partition partition = {};
  /// Chain i tries starts[i] first.
  Points starts = {};
  /// Set if their samples only serve to lay the cover.
  bool pilot = false;
  std::optional<std::size_t> chains = {};
};

struct CoverPlan {
  CoverState state = {};
  /// Empty to keep the parts and chains that there are.
  std::optional<NewParts> parts = {};
  /// For each part; empty for the usual ones.
  std::vector<Needs> needs = {};
  /// The calls of the model that went into the plan.
  Counts spent = {};
};

/// Only begin() is required. The members are in the order of a target's life.
class Layout {
 public:
  virtual ~Layout() = default;

  /// The options with this kind's defaults filled in.
  [[nodiscard]] virtual Options completed(Options options) const { return options; }
  /// Throws an InputError if it cannot cover this target. Called for each new one.
  virtual void check(const Target& /*target*/, bool /*must_overlap*/) const {}
  /// If not, only bridges can weigh its parts.
  [[nodiscard]] virtual bool can_overlap() const { return true; }

  /// The first parts, which may be a pilot run's.
  [[nodiscard]] virtual CoverPlan begin(const Target& target) const = 0;
  /// Whether it must begin again, now that a stored run has events after the first `known`.
  [[nodiscard]] virtual bool outdated(const Target& /*target*/, std::size_t /*known*/) const {
    return false;
  }
  /// Before the first new sample of each target.
  [[nodiscard]] virtual std::optional<CoverPlan> open(const Survey& /*now*/) const { return {}; }

  /// The samples that a pilot run needs; 0 for just its warm-up.
  [[nodiscard]] virtual double pilot_samples() const { return 0; }
  /// The next pilot run's parts, or the final ones.
  [[nodiscard]] virtual CoverPlan after_pilot(const Survey& now) const {
    return {now.state.cover, NewParts{now.state.setup.partition}};
  }
  /// After each assessment: better parts, if these will not do.
  [[nodiscard]] virtual std::optional<CoverPlan> mend(const Survey& /*now*/,
                                                      const Assessment& /*found*/) const {
    return {};
  }
  [[nodiscard]] virtual bool watches_masses() const { return false; }
  /// What to remember of a target that has met its bound.
  [[nodiscard]] virtual CoverState after_met(const Survey& now, const Assessment& /*found*/) const {
    return now.state.cover;
  }

  [[nodiscard]] virtual std::string part_name(const CoveredTarget& target, std::size_t part) const {
    return target.grid().name(part);
  }
  /// A part's entry in the result, with whatever only the layout knows.
  [[nodiscard]] virtual PartMass annotated(PartMass entry, const RunState& /*state*/,
                                           std::size_t /*part*/) const {
    return entry;
  }
  [[nodiscard]] virtual std::vector<std::string> warnings(const RunState& /*state*/) const {
    return {};
  }
  /// Whether it is made for rare events, so that no message need suggest a cover that is.
  [[nodiscard]] virtual bool reaches_rare_events() const { return false; }
};

/// What the merge needs to know of the parts' masses. With neither `known` nor `log_masses`, it
/// solves for them from the overlaps.
struct Weighed {
  /// False if the parts cannot be weighed at all yet.
  bool possible = true;
  /// For each part; empty if there are none.
  std::vector<Doubt> doubts = {};
  std::vector<cover::Link> missing_links = {};

  std::vector<double> known = {};
  /// Not normalised, and with the terms of their errors.
  std::vector<double> log_masses = {};
  std::vector<BridgeTerms> terms = {};
};

class Weighing {
 public:
  virtual ~Weighing() = default;

  /// Each throws an InputError if the parts could not be weighed.
  virtual void check(const Target& /*target*/) const {}
  virtual void check_new_data() const {}

  [[nodiscard]] virtual bool needs_overlaps() const { return false; }
  /// As in Setup.
  [[nodiscard]] virtual std::size_t pair_every(std::size_t /*parts*/) const { return 0; }
  /// `links` are the overlaps that the chains have visited.
  [[nodiscard]] virtual Weighed weigh(const Survey& now,
                                      std::span<const cover::Link> links) const = 0;
};

}  // namespace shingle::engine
