#include "engine/worker/workers.hpp"

#include <algorithm>

#include "engine/worker/attempt.hpp"
#include "io/stopwatch.hpp"

namespace shingle::engine {
namespace {

const char* kind_of_work(const Order& order) {
  if (std::holds_alternative<order::Advance>(order)) return "sampling_seconds";
  if (std::holds_alternative<order::Search>(order) || std::holds_alternative<order::Follow>(order))
    return "searching_seconds";
  if (std::holds_alternative<order::Meet>(order) || std::holds_alternative<order::Probe>(order) ||
      std::holds_alternative<order::Stage>(order) || std::holds_alternative<order::Commit>(order)) {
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
  double slowest = joined.seconds;
  for (Reply& reply : transport_.gather()) {
    std::ranges::move(reply.reports, std::back_inserter(joined.reports));
    joined.finished = joined.finished && reply.finished;
    joined.signalled = joined.signalled || reply.signalled;
    joined.abandoned = joined.abandoned || reply.abandoned;
    joined.inexact = joined.inexact || reply.inexact;
    joined.rederived = std::max(joined.rederived, reply.rederived);
    joined.steps += reply.steps;
    joined.seconds += reply.seconds;
    slowest = std::max(slowest, reply.seconds);
    if (joined.failure.empty()) {
      joined.failure = std::move(reply.failure);
      joined.bad_input = reply.bad_input;
    }
  }
  const auto size = static_cast<double>(ranks());
  timing_[kind_of_work(order)] += joined.seconds;
  timing_["waiting_seconds"] += size * slowest - joined.seconds;
  timing_["message_seconds"] += size * std::max(0.0, watch.seconds() - slowest);
  signalled_ = signalled_ || joined.signalled;

  rethrow(joined);
  if (joined.abandoned) throw Abandoned{};
  std::ranges::sort(joined.reports, {}, &ChainReport::chain);
  return joined;
}

std::vector<Answer> Workers::answer(order::Try order) {
  std::vector<Answer> answers;
  if (order.questions.empty()) return answers;
  for (ChainReport& report : command(std::move(order)).reports)
    answers.push_back(std::move(std::get<std::vector<Answer>>(report.content).at(0)));
  return answers;
}

std::vector<kernels::Evaluation> Workers::pick() {
  constexpr std::size_t most_numbers = 32'768;
  const std::size_t count = std::clamp<std::size_t>(most_numbers / target().dimension(), 64, 1024);
  std::vector<kernels::Evaluation> all;
  for (ChainReport& report : command(order::Pick{count / target().setup().chains + 1}).reports)
    std::ranges::move(std::get<decltype(all)>(report.content), std::back_inserter(all));
  return all;
}

std::pair<std::size_t, Reply> Workers::take_reply() {
  auto taken = transport_.take_reply();
  signalled_ = signalled_ || taken.second.signalled;
  return taken;
}

void Workers::charge_calls(double busy_seconds, double wall_seconds) {
  timing_["sampling_seconds"] += busy_seconds;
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
