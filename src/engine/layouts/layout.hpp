// All that the coordinator knows of a cover: a way to lay parts, and a way to weigh them. Neither
// changes the run. They return plans, which the coordinator carries out.
#pragma once

#include <functional>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include <shingle/result.hpp>

#include "engine/protocol/state.hpp"
#include "engine/rules/bounds.hpp"
#include "engine/rules/ending.hpp"
#include "engine/rules/ledger.hpp"
#include "engine/worker/workers.hpp"

namespace shingle::engine {

using Points = std::vector<std::vector<double>>;

/// Under this probability windows cost less than plain chains.
inline constexpr double rare_event = 1e-3;
/// Optimisations and references have a full covariance, which cannot be fitted in more dimensions.
inline constexpr std::size_t most_optimised_dimensions = 300;

/// What a cover may look at.
struct Survey {
  Workers& workers;
  const RunState& state;
  std::span<const Ledger> ledgers;
  /// For long work: shows the activity, and throws if the run must stop.
  std::function<void(const char* activity)> heartbeat;
  /// Whether a tail cover would have a sampler that seeks out events by itself.
  bool fits_tails = false;
  /// Whether the run is free to turn to a temperature cover, and has a sampler for it.
  bool may_temper = false;
  /// Set to look at the next target, before the samples are carried to it.
  bool staged = false;
  /// So far, and what the budget still allows.
  double steps = 0;
  double steps_left = infinity;

  [[nodiscard]] const CoveredTarget& target() const {
    return staged ? workers.next() : workers.target();
  }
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
  /// For each part, or one for all. If none, that of initialisation serves.
  std::vector<kernels::Hint> hints = {};
};

/// A part beside those that there are, with one chain for each start.
struct AddedPart {
  cover::Box box = {};
  Points starts = {};
};

struct CoverPlan {
  CoverState state = {};
  /// Empty to keep the parts and chains that there are.
  std::optional<NewParts> parts = {};
  /// For each part; empty for the usual ones.
  std::vector<Needs> needs = {};
  /// If set, a cover of that kind begins in this one's place, from the plan's state.
  std::optional<Choice> becomes = {};
  /// If set, the target is not fit to be sampled.
  std::optional<Ending> ending = {};
  std::vector<AddedPart> added = {};
  /// From initialisation: the target's shape, for all the chains that are yet to start on it.
  std::optional<kernels::Hint> hint = {};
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

  /// The first parts, which may be a pilot run's. `before` is the state of any cover that it
  /// replaces.
  [[nodiscard]] virtual CoverPlan begin(const Target& target, const CoverState& before) const = 0;
  /// Whether it must begin again, now that a stored run has events after the first `known`.
  [[nodiscard]] virtual bool outdated(const Target& /*target*/, const CoverState& /*state*/,
                                      std::size_t /*known*/) const {
    return false;
  }
  /// Sees the next target before any sample is carried to it, so that none is carried in vain if it
  /// needs new parts. `drift` is the change in nats that the weights will not show.
  [[nodiscard]] virtual std::optional<CoverPlan> before_carry(const Survey& next,
                                                              double drift) const;
  /// Before the first new sample of each target. By default, the initialisation of a new cover.
  [[nodiscard]] virtual std::optional<CoverPlan> open(const Survey& now) const;

  /// After each window of warm-up: another cover, if that already shows this one will not do.
  [[nodiscard]] virtual std::optional<CoverPlan> after_window(const Survey& /*now*/) const {
    return {};
  }
  /// The samples that a pilot run needs; 0 for just its warm-up.
  [[nodiscard]] virtual double pilot_samples() const { return 0; }
  /// The next pilot run's parts, or the final ones.
  [[nodiscard]] virtual CoverPlan after_pilot(const Survey& now) const {
    return {now.state.cover, NewParts{now.state.setup.partition}};
  }
  /// How far the mass that has no samples may move each estimate. Empty if there is none.
  [[nodiscard]] virtual ByEstimate omitted(const Survey& /*now*/,
                                           const Assessment& /*found*/) const {
    return {};
  }
  /// After each assessment: better parts, if these will not do.
  [[nodiscard]] virtual std::optional<CoverPlan> refine(const Survey& /*now*/,
                                                        const Assessment& /*found*/,
                                                        const ErrorRatios& /*errors*/) const {
    return {};
  }
  [[nodiscard]] virtual bool watches_masses() const { return false; }
  /// Why the bound does not count as met, whatever the errors.
  [[nodiscard]] virtual std::optional<Cause> objection(const RunState& /*state*/) const {
    return {};
  }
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
  /// If it chooses for the user: what it chose, and why.
  [[nodiscard]] virtual std::string account(const CoveredTarget& /*target*/,
                                            const RunState& /*state*/) const {
    return {};
  }
  /// What it is made for, so that no message need suggest a cover that is.
  [[nodiscard]] virtual bool reaches_rare_events() const { return false; }
  [[nodiscard]] virtual bool separates_modes() const { return false; }
};

/// What the merge needs to know of the parts' masses. With neither `known` nor `log_masses`, it
/// solves for them from the overlaps.
struct NormalisingConstants {
  /// False if the parts cannot be weighed at all yet.
  bool possible = true;
  /// For each part; empty if there are none.
  std::vector<PartDiagnostic> diagnostics = {};
  std::vector<cover::Link> missing_links = {};

  std::vector<double> known = {};
  /// Not normalised, and with the terms of their errors.
  std::vector<double> log_masses = {};
  std::vector<BridgeTerms> terms = {};
};

class Normaliser {
 public:
  virtual ~Normaliser() = default;

  /// Each throws an InputError if the parts could not be weighed.
  virtual void check(const Target& /*target*/) const {}
  virtual void check_new_data() const {}

  [[nodiscard]] virtual bool needs_overlaps() const { return false; }
  /// As in Setup.
  [[nodiscard]] virtual std::size_t pair_every(std::size_t /*parts*/) const { return 0; }
  /// `links` are the overlaps that the chains have visited.
  [[nodiscard]] virtual NormalisingConstants weigh(const Survey& now,
                                                   std::span<const cover::Link> links) const = 0;
};

}  // namespace shingle::engine
