#include "engine/worker/workers.hpp"

#include <algorithm>

#include "base/stopwatch.hpp"
#include "engine/protocol/reduction.hpp"
#include "engine/worker/attempt.hpp"
#include "engine/worker/dispatcher.hpp"

namespace shingle::engine {
namespace {

const char* kind_of_work(const Order& order) {
  if (std::holds_alternative<order::Advance>(order)) return "sampling_seconds";
  if (std::holds_alternative<order::Search>(order) || std::holds_alternative<order::Follow>(order))
    return "searching_seconds";
  if (std::holds_alternative<order::Meet>(order) || std::holds_alternative<order::Stage>(order) ||
      std::holds_alternative<order::Commit>(order)) {
    return "reweighting_seconds";
  }
  const bool setting_up =
      std::holds_alternative<order::Load>(order) || std::holds_alternative<order::Begin>(order) ||
      std::holds_alternative<order::Extend>(order) || std::holds_alternative<order::Restore>(order);
  return setting_up ? "setup_seconds" : "summarising_seconds";
}

std::optional<std::size_t> only_chain(const Order& order) {
  if (const auto* restore = std::get_if<order::Restore>(&order)) return restore->chain.state.id;
  if (const auto* save = std::get_if<order::Save>(&order)) return save->chain;
  return {};
}

}  // namespace

Reply Workers::command(const Order& order) {
  const io::Stopwatch watch;
  auto only = only_chain(order);
  if (only) *only %= ranks();
  transport_.post(order, only);
  Reply joined = only.value_or(0) == 0 ? own_.handle(order) : Reply{};
  Reply others = transport_.gather();
  others_calls_ += others.calls;
  join(joined, std::move(others));
  const double slowest = joined.longest_seconds;
  const auto size = static_cast<double>(ranks());
  timing_[kind_of_work(order)] += joined.seconds;
  timing_["waiting_seconds"] += size * slowest - joined.seconds;
  timing_["message_seconds"] += size * std::max(0.0, watch.seconds() - slowest);
  signalled_ = signalled_ || joined.signalled;

  rethrow(joined);
  if (joined.abandoned) throw Abandoned{};
  reduce(joined.reports);
  std::ranges::sort(joined.dry);
  return joined;
}

std::vector<Answer> Workers::answer(std::span<const Question> questions, bool staged) {
  const io::Stopwatch watch;
  const Evaluator& model = (staged ? next() : target()).model();
  Dispatcher dispatcher(*this, staged);
  Account& account = Account::present();
  Counts most;
  Account trial(most, account.left());
  for (std::size_t i = 0; i < questions.size(); ++i) {
    const Question& question = questions[i];
    if (question.point.empty()) continue;
    // The answers will be charged as they turn out, which may be for less.
    trial.charge({question.want != Want::quantities && !costs_nothing(question.want) ? 1 : 0,
                  model.charges_derivations() && question.derive_above < infinity ? 1 : 0});
    dispatcher.submit(i, question, false);
  }
  std::vector<Answer> answers(questions.size(), {.called = false});
  for (std::size_t missing = dispatcher.queued(); missing > 0;) {
    if (signalled()) throw Abandoned{};
    cancellation().check();
    dispatcher.hand_out();
    for (CachedCall& entry : dispatcher.collect()) {
      answers[entry.key] = std::move(entry.answer);
      --missing;
    }
  }
  charge_calls(staged ? "reweighting_seconds" : "searching_seconds", dispatcher.seconds(),
               watch.seconds());
  for (std::size_t i = 0; i < answers.size(); ++i)
    model.count(questions[i], answers[i], account.counts());
  return answers;
}

std::vector<Evaluation> Workers::evaluations(const Order& order) {
  std::vector<Evaluation> all;
  for (ChainReport& report : command(order).reports)
    std::ranges::move(std::get<decltype(all)>(report.content), std::back_inserter(all));
  return all;
}

std::vector<Evaluation> Workers::pick() {
  constexpr std::size_t most_numbers = 32'768;
  const std::size_t count = std::clamp<std::size_t>(most_numbers / target().dimension(), 64, 1024);
  return evaluations(order::Pick{count / target().setup().chains + 1});
}

std::pair<std::size_t, Reply> Workers::take_reply() {
  auto taken = transport_.take_reply();
  signalled_ = signalled_ || taken.second.signalled;
  others_calls_ += taken.second.calls;
  return taken;
}

void Workers::charge_calls(const char* kind, double busy_seconds, double wall_seconds) {
  timing_[kind] += busy_seconds;
  double& waiting = timing_["waiting_seconds"];
  waiting = std::max(0.0, waiting + static_cast<double>(ranks()) * wall_seconds - busy_seconds);
}

std::map<std::string, double> Workers::timing(double wall_seconds) const {
  const auto size = static_cast<double>(ranks());
  double accounted = 0;
  for (const auto& [kind, seconds] : timing_) {
    if (kind.ends_with("_seconds") && kind != "merge_seconds") accounted += seconds / size;
  }
  auto all = timing_;
  all["ranks"] = size;
  all["wall_seconds"] = wall_seconds;
  all["coordinator_seconds"] = std::max(0.0, wall_seconds - accounted);
  return all;
}

order::Finish serve(Transport& transport, Worker& worker) {
  for (;;) {
    Order order = transport.receive();
    transport.send(worker.handle(order));
    if (auto* finish = std::get_if<order::Finish>(&order)) return std::move(*finish);
  }
}

}  // namespace shingle::engine
