#pragma once

#include <optional>
#include <string>
#include <vector>

#include "engine/control.hpp"
#include "engine/figures.hpp"
#include "engine/observer.hpp"
#include "io/stopwatch.hpp"

namespace shingle::engine {

/// Leads a run from rank 0: orders out, reports back, one decision.
class Coordinator {
 public:
  Coordinator(Crew& crew, Options options, Observer& observer);

  /// Begins a new run.
  void start(const order::Load& load);
  /// Takes up a stored run. `check` may refuse the model, before any chain is fetched.
  void restore(const order::Load& load, RunState state, const std::function<void()>& check,
               const ChainFetcher& chain);
  void count_budget_from_now() {
    if (options_.max_steps) *options_.max_steps += counts_.steps;
  }
  /// Sets the error under which sampling pauses. The model must be loaded, since it may set the
  /// bound.
  void set_beta1(double beta1);
  /// Has the present target judged again, since its bounds have changed or more effort is wanted.
  void reopen();
  /// From now on, new data come in one batch.
  void end_replay() { options_.replay.reset(); }
  /// Makes the next target use these inputs. If the run stops before it gets there, it has taken
  /// none of them in.
  void take(const order::Load& load);
  /// Whether inputs from take() are still waiting.
  [[nodiscard]] bool inputs_pending() const { return inputs_pending_; }

  /// Goes through the targets until the last meets its bound or the run must stop.
  [[nodiscard]] Decision run();
  /// What has changed in a chain since it was last saved. Valid in a pause and outside run().
  [[nodiscard]] SavedChain save(std::size_t chain);
  /// The figures of the latest round, with the status `running`.
  [[nodiscard]] Result interim() const;
  /// The estimates as they stand after run() has returned with this decision.
  [[nodiscard]] Result conclude(const Decision& decision);

  [[nodiscard]] const Options& options() const { return options_; }
  [[nodiscard]] const RunState& state() const { return state_; }
  /// Why the run must stop now, if it must.
  [[nodiscard]] std::optional<Decision> interruption() const;

 private:
  [[nodiscard]] order::Advance advance() const;
  [[nodiscard]] Decision settle();
  [[nodiscard]] Decision round();
  [[nodiscard]] std::optional<Decision> review_warm_ups(
      const std::vector<std::vector<Weights>>& reports);
  [[nodiscard]] Decision run_pilot();
  [[nodiscard]] std::optional<Decision> change_target();
  /// Repeats an order that works in time slices until it is done, or the run must stop.
  [[nodiscard]] std::optional<Reply> work_through(const Order& order, const char* activity);

  std::vector<std::vector<Weights>> weigh(bool with_traces);
  void load_model(const order::Load& load);
  void record(const Standing& standing);
  [[nodiscard]] Assessment assess_now(bool with_masses);
  [[nodiscard]] Standing standing_of(const Assessment& assessment) const;
  [[nodiscard]] std::optional<double> accuracy() const;
  [[nodiscard]] Situation situation() const;
  [[nodiscard]] Snapshot snapshot() const;
  [[nodiscard]] Progress progress(const char* activity, std::int64_t steps) const;
  [[nodiscard]] bool over_modes() const { return options_.cover.kind == Cover::Kind::modes; }

  Crew& crew_;
  Options options_;
  Observer& observer_;
  io::Stopwatch watch_;
  std::string model_;
  RunState state_;
  bool inputs_pending_ = false;
  bool overspent_ = false;

  // As of the last weighing.
  std::vector<Ledger> ledgers_;
  Counts counts_;
  /// Empty once the target or the cover has changed.
  Assessment latest_;
  double ratio_ = 0;
  bool warned_of_budget_ = false;
};

}  // namespace shingle::engine
