#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "base/stopwatch.hpp"
#include "engine/coordinator/observer.hpp"
#include "engine/coordinator/sampler.hpp"
#include "engine/coordinator/task_runner.hpp"
#include "engine/layouts/table.hpp"
#include "engine/rules/ending.hpp"
#include "engine/rules/situation.hpp"

namespace shingle::engine {

/// Thrown from wherever the run waits for its workers, once a signal or a budget says to stop. The
/// state is then fit to be stored.
struct Interrupted {
  Ending ending;
};

/// Long enough that quick work is never thrown away.
inline constexpr double usual_grace_seconds = 0.2;

/// A stored run's model is compared with the present one in so many calls.
inline constexpr std::size_t most_fingerprint_calls = 62;
[[nodiscard]] InputError too_few_to_reopen(std::int64_t needed);

/// What the stages work on. It owns the state, which changes only through its members, so that the
/// ledgers cannot fall out of step with the goals.
class Run {
 public:
  Run(Workers& workers, Options options, Observer& observer);
  Run(const Run&) = delete;
  Run& operator=(const Run&) = delete;
  ~Run() { workers_.cancellation().meanwhile({}); }

  [[nodiscard]] Workers& workers() const { return workers_; }
  [[nodiscard]] Observer& observer() const { return observer_; }
  [[nodiscard]] const CoveredTarget& target() const { return workers_.target(); }
  [[nodiscard]] const Layout& layout() const { return *layout_; }
  [[nodiscard]] const Normaliser& normaliser() const { return *normaliser_; }
  [[nodiscard]] Sampler& sampler() const { return *sampler_; }
  [[nodiscard]] const Options& options() const { return options_; }
  [[nodiscard]] Options& options() { return options_; }
  [[nodiscard]] const RunState& state() const { return state_; }
  [[nodiscard]] const std::vector<PartState>& parts() const { return state_.control.parts; }
  [[nodiscard]] const EvaluationCache& cache() const { return cache_; }
  /// Those of this process that no counter has: checks of the model, and calls that are repeated.
  [[nodiscard]] std::int64_t uncounted_calls() const;
  [[nodiscard]] double seconds() const { return watch_.seconds(); }

  // As of the last weigh().
  [[nodiscard]] std::span<const Ledger> ledgers() const { return ledgers_; }
  [[nodiscard]] std::span<const std::vector<Weights>> reports() const { return reports_; }
  /// With the calls in the cache.
  [[nodiscard]] Counts counts() const;
  [[nodiscard]] Situation situation() const;
  [[nodiscard]] Survey survey(bool staged = false);
  [[nodiscard]] Bounds bounds() const;
  [[nodiscard]] Design design() const { return sampler_->design(*this); }
  /// Whether the samples give the evidence, as importance draws or by bridges.
  [[nodiscard]] bool weighs_whole() const;
  /// The fewest samples in a batch of the first part.
  [[nodiscard]] std::int64_t least_batch() const;

  /// The latest, or an empty one once the target or the parts have changed.
  [[nodiscard]] const Assessment& assessment() const { return assessment_; }
  void note(Assessment assessment) { assessment_ = std::move(assessment); }
  /// For the progress line: the largest error over its bound.
  void note_ratio(double ratio);
  /// The roughest answer: a sampler's own, on its way to the target. It is not stored.
  [[nodiscard]] const Sketch& passing_sketch() const { return passing_sketch_; }
  void note(Sketch sketch) { passing_sketch_ = std::move(sketch); }
  /// Passes on only the first warning that the budget will not do.
  void warn_of_budget(const std::string& line);

  /// Brings the chains to their goals and weighs their samples, unless that has been done.
  void reach_goals();
  void weigh(bool with_traces);
  /// Repeats an order that works in time slices until it is done.
  Reply work_through(const Order& order, const char* activity);
  /// Shows the activity, and throws if the run must stop.
  void heartbeat(const char* activity);
  /// Names the activity that is to be shown if it lasts.
  void turn_to(const char* activity) { activity_ = activity; }
  /// From now on, work may go on so long past a stop.
  void set_grace(double seconds);
  /// Begins a stage that is to use call_model().
  [[nodiscard]] TaskRunner open_cache();
  /// Runs the tasks to their end.
  void call_model(TaskRunner& stage, std::span<const Task> tasks, const char* activity);
  /// As in Workers. It shows the activity, and throws if the run must stop.
  [[nodiscard]] std::vector<Answer> evaluate(std::span<const Question> questions,
                                             const char* activity, bool staged = false);
  /// What the budget still allows.
  [[nodiscard]] Calls calls_left() const { return account_.left(); }
  /// Those that it holds back for a check of the ranks, which is in no counter since it depends on
  /// their number.
  [[nodiscard]] std::size_t spare_calls() const;
  [[nodiscard]] std::optional<Ending> interruption() const;

  // Every change of the state.

  /// Makes the first chains, on the model that the workers have loaded.
  void start();
  /// These two are as in Coordinator.
  [[nodiscard]] bool restore(RunState state, const std::function<bool()>& check,
                             const ChainFetcher& chain);
  void supersede(RunState state);
  void restore(std::vector<CachedCall> calls);
  void forget_quantities();
  void reopen_budgets(bool from_now);
  /// With the sampler's own.
  [[nodiscard]] const RunState& state_to_store();
  void enter(Phase phase);
  void follow(ControlState control);
  void follow(std::vector<PartState> parts);
  void follow(CoverPlan plan);
  void follow(CarryState carried);
  void follow(Landmarks marks);
  void follow(Sketch sketch) { state_.sketch = std::move(sketch); }
  void note_noise(std::optional<double> noise);
  /// The calls that the coordinator has had made are counted only once their work has gone into the
  /// state, since an interrupted stage is run again.
  void commit_calls();
  /// The same for those in the cache, which is then empty. `more` is added too.
  void close_cache(const Counts& more);
  /// With each of its calls as a step.
  void close_cache() { close_cache({.steps = cache_.counts().evaluations}); }
  /// Begins again with a sampler that takes any target.
  void give_up_sampler(bool owes_evidence);
  /// Drops the cover and all chains, and begins again on the present target.
  void begin_cover();
  /// Replaces the chains by so many in each part.
  void deal(std::span<const std::size_t> counts, Points starts);
  void note_initialised() { state_.uninitialised = false; }
  void note(std::span<const TailCheck> checks);
  /// Makes the staged target the present one, for the coordinator. The workers have yet to commit.
  void next_target(std::size_t revealed);

 private:
  void show_progress(const char* activity);
  /// They are in no counter: the fingerprint's, and those that derive the samples' values again.
  [[nodiscard]] Calls calls_to_reopen() const;
  /// For all that is not yet counted in `counts_`.
  [[nodiscard]] Calls allowance() const;
  void renew_limit() { account_.set_limit(allowance() - cache_.counts().made()); }
  /// Shares what is left among these chains, or all. Throws OutOfCalls if that is too little.
  void grant(std::vector<std::size_t> chains, std::int64_t least);
  /// Returns the patterns that are new to the run.
  [[nodiscard]] Questions take_up(RunState state);
  void choose_cover();
  void choose_sampler(const std::string& kernel);
  void add_parts(std::vector<AddedPart> added);
  void retire_chains();
  void replace_chains(NewParts parts, std::vector<std::size_t> firsts);

  Workers& workers_;
  Options options_;
  Observer& observer_;
  std::unique_ptr<Sampler> sampler_;
  std::unique_ptr<const Layout> layout_;
  std::unique_ptr<const Normaliser> normaliser_;
  io::Stopwatch watch_;
  RunState state_;
  EvaluationCache cache_;
  /// The calls that are yet to be committed. Whatever rank 0 calls is charged to them.
  Counts pending_;
  Account account_{pending_, {}};
  /// Where --max-calls counts from.
  Calls origin_{0, 0};
  /// The calls that were in the cache then, and derived nothing.
  std::int64_t cached_underived_ = 0;
  /// Of the calls for the cache in this process: their number, and their time in the model.
  double timed_calls_ = 0;
  double model_seconds_ = 0;
  Sketch passing_sketch_;

  /// The progress line's count, less that of the calls in this process.
  std::int64_t calls_before_ = 0;
  /// When the errors were last measured, and how many more calls they asked for.
  struct Outlook {
    double seconds = 0;
    std::int64_t calls_made = 0;
    double calls_ahead = unknown;
  };
  Outlook outlook_;

  const char* activity_ = "starting";
  bool goals_reached_ = false;
  std::vector<std::vector<Weights>> reports_;
  std::vector<Ledger> ledgers_;
  Counts counts_;
  Assessment assessment_;
  double ratio_ = unknown;
  bool overspent_ = false;
  bool warned_of_budget_ = false;
};

}  // namespace shingle::engine
