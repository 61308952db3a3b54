#include "engine/coordinator/task_runner.hpp"

#include <utility>

#include "base/stopwatch.hpp"

namespace shingle::engine {
namespace {

// A task that asks so little at a time has many turns ahead of it, so it jumps the queue.
constexpr std::size_t most_urgent_questions = 64;

}  // namespace

TaskRunner::TaskRunner(Workers& workers, EvaluationCache& cache, std::int64_t allowance)
    : workers_(workers),
      cache_(cache),
      dispatcher_(workers),
      allowance_(allowance),
      cheap_density_(workers.target().about().cheap_density) {}

TaskRunner::~TaskRunner() {
  for (CachedCall& entry : dispatcher_.drain())
    cache_.add(std::move(entry), workers_.target().model());
}

bool TaskRunner::run(std::span<const Task> tasks, const Tick& tick) {
  io::Stopwatch watch;
  const auto report = [&](bool waiting) {
    const double seconds =
        dispatcher_.seconds() - std::exchange(told_seconds_, dispatcher_.seconds());
    workers_.charge_calls("sampling_seconds", seconds, std::exchange(watch, {}).seconds());
    tick(seconds, waiting);
  };
  tasks_ = tasks;
  turns_.assign(tasks.size(), {});
  for (std::size_t e = 0; e < tasks.size(); ++e) open_.insert(e);
  do {
    const std::vector<std::size_t> takers(open_.begin(), open_.end());
    const std::int64_t left = std::max<std::int64_t>(0, allowance_);
    for (std::int64_t i = 0; const std::size_t e : takers) {
      turns_[e].credit = (left + std::ssize(takers) - ++i) / std::ssize(takers);
      go_on(e);
    }
    for (const Question& question : std::exchange(foretold_, {})) {
      if (!limited()) ask(key_of(question), question, false);
    }
    while (!open_.empty() && (dispatcher_.queued() > 0 || dispatcher_.in_flight())) {
      dispatcher_.hand_out();
      report(!dispatcher_.ready());
      for (const std::size_t e : take_in(dispatcher_.collect())) go_on(e);
    }
    report(true);
  } while (!open_.empty() && allowance_ > 0);
  return open_.empty();
}

void TaskRunner::go_on(std::size_t e) {
  for (Turn& turn = turns_[e];;) {
    while (turn.keys.size() < turn.questions.size()) {
      const Question& question = turn.questions[turn.keys.size()];
      const bool costs =
          !question.point.empty() && (!cheap_density_ || question.derive_above < infinity);
      if (costs && --turn.credit < 0) return;
      const std::uint64_t key = turn.keys.emplace_back(key_of(question));
      if (!ask(key, question, turn.questions.size() <= most_urgent_questions)) continue;
      ++turn.missing;
      waiting_.emplace(key, e);
    }
    if (turn.missing > 0) return;
    std::vector<Answer> answers(turn.questions.size());
    for (std::size_t i = 0; i < answers.size(); ++i) {
      if (!turn.questions[i].point.empty()) answers[i] = *cache_.find(turn.keys[i]);
    }
    turn.questions = tasks_[e](answers);
    turn.keys.clear();
    if (!turn.questions.empty()) continue;
    open_.erase(e);
    return;
  }
}

bool TaskRunner::ask(std::uint64_t key, const Question& question, bool urgent) {
  if (question.point.empty()) return false;
  if (const Answer* known = cache_.find(key)) {
    charge(key, *known);
    return false;
  }
  if (asked_.insert(key).second) dispatcher_.submit(key, question, urgent);
  return true;
}

void TaskRunner::charge(std::uint64_t key, const Answer& answer) {
  const bool costs = cheap_density_ ? !answer.quantities.empty() : answer.log_prior > -infinity;
  if (limited() && costs && charged_.insert(key).second) --allowance_;
}

std::vector<std::size_t> TaskRunner::take_in(std::vector<CachedCall> entries) {
  std::vector<std::size_t> ready;
  for (CachedCall& entry : entries) {
    const auto [first, last] = waiting_.equal_range(entry.key);
    for (auto waiter = first; waiter != last; ++waiter) {
      if (--turns_[waiter->second].missing == 0) ready.push_back(waiter->second);
    }
    waiting_.erase(first, last);
    asked_.erase(entry.key);
    charge(entry.key, entry.answer);
    cache_.add(std::move(entry), workers_.target().model());
  }
  return ready;
}

}  // namespace shingle::engine
