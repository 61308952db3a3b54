// Rank 0's handle on all the workers, its own rank's included.
#pragma once

#include <cstddef>
#include <map>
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
  [[nodiscard]] const CoveredTarget& target() const { return own_.target(); }
  [[nodiscard]] const CoveredTarget& next() const { return own_.next(); }
  [[nodiscard]] const Change& change() const { return own_.change(); }
  [[nodiscard]] std::shared_ptr<const detail::Source> source_for(const std::string& model,
                                                                 const Inputs& inputs) {
    return own_.source_for(model, inputs);
  }

  [[nodiscard]] Patience& patience() const { return own_.patience(); }

  /// One round: the replies joined, with their reports in chain order. A failure on any rank is
  /// thrown here, and so is Abandoned.
  Reply command(const Order& order);

  /// A round whose reports all have this type, grouped by part.
  template <class Report>
  std::vector<std::vector<Report>> ask(const Order& order) {
    return by_part<Report>(command(order));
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

  /// With the answers in the order of the questions.
  [[nodiscard]] std::vector<Answer> answer(order::Try order);
  /// Some hundreds of the samples, as in order::Pick.
  [[nodiscard]] std::vector<kernels::Evaluation> pick();

  // Orders outside the rounds, as in Transport. Failures stay in the replies.
  void hand(std::size_t rank, const Order& order) { transport_.hand(order, rank); }
  [[nodiscard]] bool reply_waiting() const { return transport_.reply_waiting(); }
  [[nodiscard]] std::pair<std::size_t, Reply> take_reply();
  [[nodiscard]] Reply handle_here(const Order& order) { return own_.handle(order); }
  /// Counts the time of such orders: the ranks' at work on them, and that on the clock.
  void charge_calls(double busy_seconds, double wall_seconds);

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
  std::map<std::string, double> timing_;
};

/// The life of every rank but 0: obeys orders until the run is over.
order::Finish serve(Transport& transport, Worker& worker);

}  // namespace shingle::engine
