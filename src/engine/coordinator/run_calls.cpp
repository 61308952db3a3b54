// How a run has calls made, counts them, and holds them to its budget.
#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "engine/coordinator/run.hpp"

namespace shingle::engine {

InputError too_few_to_reopen(std::int64_t needed) {
  return InputError(
      fmt::format("--max-calls must allow the {} calls that it takes to reopen this run", needed));
}

Counts Run::counts() const {
  Counts all = counts_;
  all += cache_.counts();
  return all += {.steps = cache_.counts().evaluations, .highest = pending_.highest};
}

std::int64_t Run::uncounted_calls() const {
  return calls_before_ + workers_.calls_made() - counts().evaluations;
}

Calls Run::allowance() const {
  if (!options_.max_calls) return {};
  const std::int64_t budget = *options_.max_calls - static_cast<std::int64_t>(spare_calls());
  const bool cheap = workers_.has_target() && target().about().cheap_density;
  return origin_ + Calls{cheap ? Calls::unlimited : budget, budget} - counts_.made();
}

std::size_t Run::spare_calls() const {
  if (!options_.max_calls) return workers_.ranks();
  return std::min(state_.chains_wanted, static_cast<std::size_t>(*options_.max_calls / 100));
}

Calls Run::calls_to_reopen() const {
  std::int64_t derived = 0;
  for (std::size_t k = 0; k < parts().size() && !target().general().importance_draws; ++k) {
    for (const Layer& layer : parts()[k].goal.layers)
      derived += layer.size * static_cast<std::int64_t>(state_.setup.chains_in(k, parts().size()));
  }
  // The most that a fingerprint may have, since its size depends on the ranks.
  const auto checks = std::max<std::int64_t>(most_fingerprint_calls, workers_.calls_made());
  return {checks + (target().about().derives_by_density ? derived : 0),
          checks + (target().model().charges_derivations() ? derived : 0)};
}

void Run::reopen_budgets(bool from_now) {
  const Calls held = calls_to_reopen();
  const std::int64_t most = std::max(held.evaluations, held.derivations);
  if (most > options_.max_calls.value_or(most)) throw too_few_to_reopen(most);
  if (!from_now) return;
  const Counts now = counts();
  if (auto& budget = options_.max_steps) *budget += now.steps;
  origin_ = now.made() - held;
  cached_underived_ = cache_.counts().evaluations - cache_.counts().derivations;
  renew_limit();
}

TaskRunner Run::open_cache() {
  observer_.before_calls(model_seconds_ / timed_calls_);
  const std::int64_t steps = options_.max_steps ? situation().budget() : Calls::unlimited;
  // A task pays for each of its points from both counters, whether or not it is in the cache.
  const Calls left = allowance() - pending_.made() + Calls{0, cached_underived_};
  return {workers_, cache_, std::min(steps, left.least())};
}

void Run::call_model(TaskRunner& stage, std::span<const Task> tasks, const char* activity) {
  const std::size_t before = cache_.entries().size();
  const bool done = stage.run(tasks, [&](double seconds, bool waiting) {
    model_seconds_ += seconds;
    show_progress(activity);
    std::optional<Ending> ending = interruption();
    observer_.between_calls(seconds, waiting || ending);
    if (ending) throw Interrupted{std::move(*ending)};
  });
  timed_calls_ += real(cache_.entries().size() - before);
  renew_limit();
  if (done) return;
  if (allowance().least() < situation().budget()) throw OutOfCalls{};
  throw Interrupted{{Status::stopped, {cause::OutOfSteps{state_.phase == Phase::warm_up}}}};
}

std::vector<Answer> Run::evaluate(std::span<const Question> questions, const char* activity,
                                  bool staged) {
  heartbeat(activity);
  return workers_.answer(questions, staged);
}

void Run::grant(std::vector<std::size_t> chains, std::int64_t least) {
  const Calls share = calls_left().share(chains.empty() ? state_.setup.chains : chains.size());
  if (share.least() < least) throw OutOfCalls{};
  workers_.command(order::Grant{share, std::move(chains)});
}

void Run::commit_calls() {
  state_.retired += pending_;
  counts_ += std::exchange(pending_, {});
  renew_limit();
}

void Run::close_cache(const Counts& more) {
  cached_underived_ = 0;
  pending_ += std::exchange(cache_, {}).counts();
  pending_ += more;
  commit_calls();
  goals_reached_ = false;
}

}  // namespace shingle::engine
