// Runs lines of work side by side, with their calls of the model spread over all ranks.
#pragma once

#include <functional>
#include <set>
#include <span>
#include <unordered_map>
#include <unordered_set>

#include "engine/coordinator/evaluation_cache.hpp"
#include "engine/worker/dispatcher.hpp"

namespace shingle::engine {

/// It is given the answers to its last questions, at first none, and returns its next. It is done
/// when it returns none. A question with no point costs no call, and has a density of zero.
using Task = std::function<std::vector<Question>(std::span<const Answer>)>;

/// The calls of one stage. Once it is gone none is in flight, and all that were made are in the
/// cache.
class TaskRunner {
 public:
  /// `allowance` is the most calls that the stage may use, those in the cache included.
  TaskRunner(Workers& workers, EvaluationCache& cache, std::int64_t allowance);
  TaskRunner(const TaskRunner&) = delete;
  TaskRunner& operator=(const TaskRunner&) = delete;
  ~TaskRunner();

  /// The next run puts these last in the queue, and does not wait for them. A later one must ask.
  void foretell(std::vector<Question> questions) { foretold_ = std::move(questions); }

  /// Told the model's seconds since it was last called, and whether a long wait may follow. It may
  /// throw to end the work, but may give the workers no order.
  using Tick = std::function<void(double seconds, bool waiting)>;
  /// False if the allowance left them unfinished. They get equal shares of it, and what is left is
  /// shared out again only once all are done or dry, so where they stop is always the same.
  [[nodiscard]] bool run(std::span<const Task> tasks, const Tick& tick);

 private:
  struct Turn {
    std::vector<Question> questions;
    std::vector<std::uint64_t> keys;
    std::size_t missing = 0;
    /// The task may ask so many more.
    std::int64_t credit = 0;
  };

  /// Takes its turns until one needs a new call, or its credit runs out.
  void go_on(std::size_t e);
  [[nodiscard]] bool limited() const { return allowance_ < Calls::unlimited / 2; }
  /// False if no call is needed.
  bool ask(std::uint64_t key, const Question& question, bool urgent);
  void charge(std::uint64_t key, const Answer& answer);
  /// Returns the tasks that now have all their answers.
  std::vector<std::size_t> take_in(std::vector<CachedCall> entries);

  Workers& workers_;
  EvaluationCache& cache_;
  Dispatcher dispatcher_;
  std::int64_t allowance_;
  bool cheap_density_;
  /// If it is limited: the calls that it has been charged for.
  std::unordered_set<std::uint64_t> charged_;
  std::vector<Question> foretold_;
  std::unordered_set<std::uint64_t> asked_;
  double told_seconds_ = 0;

  std::span<const Task> tasks_;
  std::vector<Turn> turns_;
  std::unordered_multimap<std::uint64_t, std::size_t> waiting_;
  /// The tasks that are not done.
  std::set<std::size_t> open_;
};

}  // namespace shingle::engine
