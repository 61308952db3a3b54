#pragma once

#include <memory>
#include <optional>

#include "base/stopwatch.hpp"
#include "engine/coordinator/coordinator.hpp"
#include "io/summary/progress.hpp"
#include "session/fingerprint.hpp"
#include "session/folder.hpp"
#include "session/request.hpp"

namespace shingle::session {

/// One command's work on rank 0: it ties the coordinator to the run's folder and to the user.
class Session final : private engine::Observer {
 public:
  /// Starts the run or opens the stored one. Bad input is refused before anything is written.
  Session(engine::Workers& workers, Request request);

  /// Takes in the request's data, and samples until the bound is met or the run must stop.
  [[nodiscard]] Result run();
  /// Offers newer content of data files, and says whether run() has work to do. If they are
  /// refused, nothing has changed.
  bool offer(std::vector<DataFile> files);

  [[nodiscard]] bool must_stop() const { return unopened_ || coordinator_->must_stop(); }
  [[nodiscard]] const Inputs& inputs() const { return job_.inputs; }
  [[nodiscard]] bool cumulative() const { return workers_.source().cumulative(); }
  void remark(const std::string& line) override { log_.remark(line); }

 private:
  void begin();
  void start(Options options);
  [[nodiscard]] std::string digest_of_model() const;
  void reopen(const store::Store& store);
  [[nodiscard]] Changes restore(const store::Store& store, store::Fingerprint stored);
  void supersede(const store::Store& store, const std::string& cause);
  void leave_finished_replay(std::size_t revealed, const detail::Source& stored);
  void judge_stored(std::optional<Result> result, bool same);
  bool take_data();
  [[nodiscard]] Result with_draws(Result stored) const;
  [[nodiscard]] bool still_holds(const Result& stored);
  [[nodiscard]] Result sample();
  void checkpoint(const Result* result);
  /// False if a reader is in the way.
  bool try_checkpoint(const Result* result);
  void note_reader();
  void publish_interim(bool may_order);
  void compare_ranks();
  /// After a failure.
  void leave_folder(bool empty);
  void note_finished(const Result& result);
  /// A replay that is cut short has the figures of its last finished target, if it has one.
  [[nodiscard]] Result or_last_finished(Result result) const;

  void progress(const engine::Progress& now) override { log_.progress(now); }
  void record(const engine::Record& record) override;
  void pause() override;
  void before_calls(double seconds_each) override;
  void between_calls(double seconds, bool waiting) override;
  [[nodiscard]] double slice_seconds() const override;

  engine::Workers& workers_;
  Request request_;
  report::ProgressLog log_;
  std::optional<Folder> folder_;
  std::unique_ptr<engine::Coordinator> coordinator_;
  std::optional<Fingerprinter> fingerprinter_;

  /// The data that the samples are weighted for, and any newer that they are on their way to.
  store::Job job_;
  std::optional<Inputs> pending_;
  /// Whether the next checkpoint of those drops stored rows.
  bool withdraws_ = false;
  /// Set while the stored result still answers the request. It lacks its draws.
  std::optional<Result> answer_;
  /// Unless it is set, the answer is worked out again from the samples before it is given.
  bool answer_checked_ = false;
  /// Whether the run had an older format when it was opened.
  bool older_ = false;
  /// Set if a stop came before the model had been compared with the stored run's.
  bool unopened_ = false;
  std::optional<Result> last_met_;

  /// Whether this command began the stored run, and has stored no point with a density.
  bool barren_ = false;
  /// While it is set the stored run is still the old model's, in case the new one fails at once.
  bool superseding_ = false;
  /// Whether the stored samples are all of another model.
  bool replaces_samples_ = false;
  /// The entries that the stored cache has. Empty if it is not kept for the present stage.
  std::optional<std::size_t> stored_calls_;
  /// The model's time for the others, and the time that it took to add the last ones.
  double unstored_seconds_ = 0;
  double append_seconds_ = 0;

  io::Stopwatch watch_;
  double last_checkpoint_ = 0;
  double checkpoint_seconds_ = 0;
  /// 0 unless a reader was in the way.
  double next_try_ = 0;
  double next_interim_ = 1;
};

}  // namespace shingle::session
