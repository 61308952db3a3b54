#pragma once

#include <optional>
#include <string>
#include <vector>

#include "engine/coordinator/figures.hpp"
#include "engine/coordinator/run.hpp"

namespace shingle::engine {

/// An Ending in words.
struct Verdict {
  Status status = Status::met;
  std::vector<std::string> reasons = {};
  /// False if the reasons put every error in doubt.
  bool errors_hold = true;
  /// As in Result.
  bool provisional = false;
};

/// Leads a run from rank 0: orders out, reports back, one decision.
class Coordinator {
 public:
  Coordinator(Workers& workers, Options options, Observer& observer)
      : run_(workers, std::move(options), observer) {}

  /// Begins a new run.
  void start(const order::Load& load);
  /// Takes up a stored run, unless `check` finds another model, before any chain is fetched.
  [[nodiscard]] bool restore(const order::Load& load, RunState state,
                             const std::function<bool()>& check, const ChainFetcher& chain);
  /// Goes on from a stored run whose model is gone, to a target of this one. The state counts its
  /// chains' work as retired.
  void supersede(const order::Load& load, RunState state);
  /// After restore(): the calls of a stage that was cut short.
  void restore(std::vector<CachedCall> calls) { run_.restore(std::move(calls)); }
  /// After restore(), if the model may now derive other quantities than those that were kept.
  /// True if the samples had to go too, since they were drawn for events that may have moved.
  bool forget_quantities();
  /// After restore(), if two calls at one point have differed by so much.
  void note_noise(double noise) { run_.note_noise(noise); }
  /// After restore(). Refuses a budget that reopening would pass, and for an update counts the
  /// budgets from now.
  void reopen_budgets(bool from_now) { run_.reopen_budgets(from_now); }
  /// Sets the error under which sampling pauses. The model must be loaded, since it may set the
  /// bound.
  void set_beta1(double beta1);
  /// Has the present target judged again, since its bounds have changed or more effort is wanted.
  void reopen();
  /// From now on, new data come in one batch.
  void end_replay() { run_.options().replay.reset(); }
  /// Makes the next target use these inputs. If the run stops before it gets there, it has taken
  /// none of them in. Only if they do no more than add observations have they a predictive density.
  void take(const order::Load& load, bool adds_only);
  /// Whether inputs from take() are still waiting.
  [[nodiscard]] bool inputs_pending() const { return inputs_pending_; }

  /// Goes through the targets until the last meets its bound or the run must stop.
  [[nodiscard]] Verdict run();
  /// What has changed in a chain since it was last saved. Valid in a pause and outside run().
  [[nodiscard]] SavedChain save(std::size_t chain);
  /// The figures of the latest round, with the status `running`. Orders may be given in a pause.
  [[nodiscard]] Result interim(bool may_order);
  /// Their names, and whether each is watched.
  [[nodiscard]] std::vector<Estimate> estimates() const {
    return figures_of(run_, model_).estimates;
  }
  /// The estimates as they stand after run() has returned with this verdict. If a stop leaves no
  /// time to work them out, they are those of the latest round.
  [[nodiscard]] Result conclude(const Verdict& verdict);

  [[nodiscard]] const Options& options() const { return run_.options(); }
  [[nodiscard]] const RunState& state() const { return run_.state(); }
  [[nodiscard]] const RunState& state_to_store() { return run_.state_to_store(); }
  /// Whether the model has had a density at any point.
  [[nodiscard]] bool found_density() const { return !run_.counts().highest.point.empty(); }
  [[nodiscard]] std::size_t spare_calls() const { return run_.spare_calls(); }
  [[nodiscard]] const EvaluationCache& cache() const { return run_.cache(); }
  [[nodiscard]] bool must_stop() const { return run_.interruption().has_value(); }

 private:
  [[nodiscard]] Ending go_through_targets();
  [[nodiscard]] Ending meet_bound();
  [[nodiscard]] Result summarise(const Verdict& verdict);
  [[nodiscard]] Result latest(bool provisional, bool may_order) const;
  void load_model(const order::Load& load);
  void pass_on_remarks() const;
  [[nodiscard]] bool data_left() const;
  void record(Status status);

  Run run_;
  std::string model_;
  bool inputs_pending_ = false;
  bool adds_only_ = true;
  /// From the last interim result that could gather draws.
  std::vector<Estimate> with_quantiles_;
};

}  // namespace shingle::engine
