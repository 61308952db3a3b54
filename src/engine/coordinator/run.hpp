#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "engine/control/ending.hpp"
#include "engine/control/situation.hpp"
#include "engine/coordinator/errands.hpp"
#include "engine/coordinator/observer.hpp"
#include "engine/covers/table.hpp"
#include "io/stopwatch.hpp"

namespace shingle::engine {

/// Thrown from wherever the run waits for its workers, once a signal or a budget says to stop. The
/// state is then fit to be stored.
struct Interrupted {
  Ending ending;
};

/// Long enough that quick work is never thrown away.
inline constexpr double usual_grace_seconds = 0.2;

/// What the stages work on. It owns the state, which changes only through its members, so that the
/// ledgers cannot fall out of step with the goals.
class Run {
 public:
  Run(Workers& workers, Options options, Observer& observer);
  Run(const Run&) = delete;
  Run& operator=(const Run&) = delete;
  ~Run() { workers_.patience().meanwhile({}); }

  [[nodiscard]] Workers& workers() const { return workers_; }
  [[nodiscard]] Observer& observer() const { return observer_; }
  [[nodiscard]] const CoveredTarget& target() const { return workers_.target(); }
  [[nodiscard]] const Layout& layout() const { return *layout_; }
  [[nodiscard]] const Weighing& weighing() const { return *weighing_; }
  [[nodiscard]] const Options& options() const { return options_; }
  [[nodiscard]] Options& options() { return options_; }
  [[nodiscard]] const RunState& state() const { return state_; }
  [[nodiscard]] const std::vector<PartState>& parts() const { return state_.control.parts; }
  [[nodiscard]] const Journal& journal() const { return journal_; }
  [[nodiscard]] double seconds() const { return watch_.seconds(); }

  // As of the last weighing.
  [[nodiscard]] std::span<const Ledger> ledgers() const { return ledgers_; }
  [[nodiscard]] std::span<const std::vector<Weights>> reports() const { return reports_; }
  /// With the calls in the journal.
  [[nodiscard]] Counts counts() const;
  [[nodiscard]] Situation situation() const;
  [[nodiscard]] Survey survey(bool staged = false);
  [[nodiscard]] Bounds bounds() const;
  /// Whether the fitted sampler could take the present target and cover.
  [[nodiscard]] bool may_fit() const;

  /// The latest, or an empty one once the target or the parts have changed.
  [[nodiscard]] const Assessment& assessment() const { return assessment_; }
  void note(Assessment assessment) { assessment_ = std::move(assessment); }
  /// For the progress line: the largest error over its bound.
  void note_ratio(double ratio) { ratio_ = ratio; }
  [[nodiscard]] double ratio() const { return ratio_; }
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
  [[nodiscard]] Errands open_journal();
  /// Runs the errands to their end. `calls_ahead` is a guess at all that the target still needs.
  void call_model(Errands& stage, std::span<const Errand> errands, const char* activity,
                  double calls_ahead);
  [[nodiscard]] std::optional<Ending> interruption() const;

  // Every change of the state.

  /// Makes the first chains, on the model that the workers have loaded.
  void start();
  /// These two are as in Coordinator.
  [[nodiscard]] bool restore(RunState state, const std::function<bool()>& check,
                             const ChainFetcher& chain);
  void supersede(RunState state);
  void restore(Journal journal) { journal_ = std::move(journal); }
  void forget_quantities();
  /// Drops the rare events' routes, and the samples, which may lack a piece as they do.
  void forget_routes();
  void enter(Phase phase);
  void follow(ControlState control);
  void follow(std::vector<PartState> parts);
  void follow(CoverPlan plan);
  /// The journal has gone into it, and is closed.
  void follow(FitState fit, const Counts& spent);
  void follow(CarryState carried, const Counts& spent);
  void follow(Landmarks marks, const Counts& spent);
  void note_noise(std::optional<double> noise, const Counts& spent);
  void note_modes() { state_.multimodal = true; }
  /// Begins again with plain chains.
  void give_up_fit();
  /// Drops the cover and all chains, and begins again on the present target.
  void begin_cover();
  /// Replaces the chains by so many in each part.
  void deal(std::span<const std::size_t> counts, Points starts);
  void note_opened() { state_.unopened = false; }
  void note(std::span<const TailCheck> checks, const Counts& spent);
  /// Makes the staged target the present one, for the coordinator. The workers have yet to commit.
  void next_target(std::size_t revealed);

 private:
  void show_progress(const char* activity, std::int64_t steps,
                     std::optional<Progress::Calls> calls = {});
  [[nodiscard]] bool may_fit(FitUse use) const;
  [[nodiscard]] bool fits_tails() const;
  /// Returns the patterns that are new to the run.
  [[nodiscard]] Questions take_up(RunState state);
  void choose_cover();
  void choose_kernel();
  void close_journal(Counts spent);
  void add_parts(std::vector<AddedPart> added);
  void retire_chains();
  void replace_chains(NewParts parts, std::vector<std::size_t> firsts);

  Workers& workers_;
  Options options_;
  Observer& observer_;
  std::unique_ptr<const Layout> layout_;
  std::unique_ptr<const Weighing> weighing_;
  io::Stopwatch watch_;
  RunState state_;
  Journal journal_;
  /// Of the calls that this process has spread over the ranks: their number, and their time on the
  /// clock and in the model.
  double timed_calls_ = 0;
  double timed_seconds_ = 0;
  double model_seconds_ = 0;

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
