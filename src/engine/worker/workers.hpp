// Rank 0's handle on all the workers, its own rank's included.
#pragma once

#include <cstddef>
#include <map>
#include <numeric>
#include <string>
#include <vector>

#include "engine/worker/transport.hpp"
#include "engine/worker/worker.hpp"

namespace shingle::engine {

class Workers {
 public:
  Workers(Transport& transport, Worker& own) : transport_(transport), own_(own) {}

  [[nodiscard]] std::size_t ranks() const { return transport_.ranks(); }
  [[nodiscard]] const detail::Source& source() const { return own_.source(); }
  /// False while a stored run is being opened.
  [[nodiscard]] bool has_target() const { return own_.has_target(); }
  [[nodiscard]] const CoveredTarget& target() const { return own_.target(); }
  [[nodiscard]] const CoveredTarget& next() const { return own_.next(); }
  [[nodiscard]] const Change& change() const { return own_.change(); }
  [[nodiscard]] std::shared_ptr<const detail::Source> source_for(const std::string& model,
                                                                 const Inputs& inputs) {
    return own_.source_for(model, inputs);
  }

  [[nodiscard]] Cancellation& cancellation() const { return own_.cancellation(); }

  /// One round: the replies joined, with their reports in chain order. A failure on any rank is
  /// thrown here, and so is Abandoned.
  Reply command(const Order& order);

  /// A round whose reports all have this type, grouped by part.
  template <class Report>
  std::vector<std::vector<Report>> ask(const Order& order) {
    return by_part<Report>(command(order));
  }

  /// The same for reports that are added up: one for each part, which is empty if it sent none.
  template <class Report>
  std::vector<Report> totals(const Order& order) {
    std::vector<Report> found;
    for (std::vector<Report>& part : ask<Report>(order))
      found.push_back(part.empty() ? Report() : std::move(part.front()));
    return found;
  }

  template <class Report>
  [[nodiscard]] std::vector<std::vector<Report>> by_part(Reply reply) const {
    std::vector<std::vector<Report>> parts(target().grid().parts());
    for (ChainReport& report : reply.reports) {
      parts[target().setup().part_of(report.chain, parts.size())].push_back(
          std::get<Report>(std::move(report.content)));
    }
    return parts;
  }

  // These two spread calls over the ranks, and charge them to the present account.

  /// Of the present target or the `staged` one. If the account cannot bear all, none is asked.
  [[nodiscard]] std::vector<Answer> answer(std::span<const Question> questions,
                                           bool staged = false);

  /// A report for each task. They share what the account has left, and those that run dry begin
  /// again with what the others did not need, so the outcome does not depend on the ranks.
  template <class Report, class Tasks>
  [[nodiscard]] std::vector<Report> run_tasks(Tasks order) {
    Account& account = Account::present();
    const auto tasks = order.tasks;
    std::vector<Report> found(tasks.size());
    std::vector<std::size_t> open(tasks.size());
    std::iota(open.begin(), open.end(), 0);
    for (std::int64_t last = 0; !open.empty(); last = order.allowance.least()) {
      order.allowance = account.left().share(open.size());
      if (order.allowance.least() <= last) throw OutOfCalls{};
      order.tasks.clear();
      for (const std::size_t i : open) order.tasks.push_back(tasks[i]);
      Reply reply = command(order);
      for (ChainReport& report : reply.reports) {
        Report& one = found[open[report.chain]] = std::get<Report>(std::move(report.content));
        account.counts() += one.counts;
      }
      for (std::size_t& place : reply.dry) place = open[place];
      open = std::move(reply.dry);
    }
    return found;
  }

  /// Since this began, on all ranks, as far as they have told.
  [[nodiscard]] std::int64_t calls_made() const { return others_calls_ + Evaluator::calls_made(); }
  /// The reports of an order that asks for such, end to end.
  [[nodiscard]] std::vector<Evaluation> evaluations(const Order& order);
  /// Some hundreds of the samples, as in order::Pick.
  [[nodiscard]] std::vector<Evaluation> pick();

  // Orders outside the rounds, as in Transport. Failures stay in the replies.
  void hand(std::size_t rank, const Order& order) { transport_.hand(order, rank); }
  [[nodiscard]] bool reply_waiting() const { return transport_.reply_waiting(); }
  [[nodiscard]] std::pair<std::size_t, Reply> take_reply();
  [[nodiscard]] Reply handle_here(const Order& order) { return own_.handle(order); }
  /// Counts the time of such orders: the ranks' at work on them, and that on the clock.
  void charge_calls(const char* kind, double busy_seconds, double wall_seconds);

  /// Whether any rank has had a signal to stop.
  [[nodiscard]] bool signalled() const { return signalled_ || stop_signalled; }
  /// Counts time that the coordinator spent on a named job of its own, or calls that depend on it.
  void charge(const char* kind, double amount) { timing_[kind] += amount; }
  /// Seconds by kind of work, summed over the ranks. The rest of the wall time is the
  /// coordinator's.
  [[nodiscard]] std::map<std::string, double> timing(double wall_seconds) const;

 private:
  Transport& transport_;
  Worker& own_;
  bool signalled_ = false;
  std::int64_t others_calls_ = -Evaluator::calls_made();
  std::map<std::string, double> timing_;
};

/// The life of every rank but 0: obeys orders until the run is over.
order::Finish serve(Transport& transport, Worker& worker);

}  // namespace shingle::engine
