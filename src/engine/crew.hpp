// The coordinator's handle on all the workers, its own rank's included.
#pragma once

#include <cstddef>
#include <map>
#include <string>
#include <vector>

#include "engine/worker.hpp"

namespace shingle::engine {

/// Carries messages between rank 0 and the others.
class Transport {
 public:
  virtual ~Transport() = default;

  [[nodiscard]] virtual std::size_t rank() const = 0;
  [[nodiscard]] virtual std::size_t ranks() const = 0;

  /// On rank 0: starts sending an order to all the other ranks, or to one only.
  virtual void post(const Order& order, std::optional<std::size_t> only) = 0;
  /// On rank 0: waits for the replies to the last order, which come in a fixed order.
  [[nodiscard]] virtual std::vector<Reply> gather() = 0;

  /// On the other ranks.
  [[nodiscard]] virtual Order receive() = 0;
  virtual void send(Reply reply) = 0;
};

/// The whole system in one process, with no MPI.
class Solo final : public Transport {
 public:
  [[nodiscard]] std::size_t rank() const override { return 0; }
  [[nodiscard]] std::size_t ranks() const override { return 1; }
  void post(const Order& /*order*/, std::optional<std::size_t> /*only*/) override {}
  [[nodiscard]] std::vector<Reply> gather() override { return {}; }
  [[nodiscard]] Order receive() override { return order::Finish{}; }
  void send(Reply /*reply*/) override {}
};

class Crew {
 public:
  Crew(Transport& transport, Worker& own) : transport_(transport), own_(own) {}

  [[nodiscard]] std::size_t ranks() const { return transport_.ranks(); }
  [[nodiscard]] const detail::Source& source() const { return own_.source(); }
  [[nodiscard]] const Scene& scene() const { return own_.scene(); }

  /// One round: the replies joined, with their reports in chain order. A failure on any rank is
  /// thrown here.
  Reply command(const Order& order);

  /// A round whose reports all have this type, grouped by part.
  template <class Report>
  std::vector<std::vector<Report>> ask(const Order& order) {
    std::vector<std::vector<Report>> by_part(scene().grid().parts());
    Reply reply = command(order);
    for (ChainReport& report : reply.reports) {
      by_part[scene().setup().part_of(report.chain, by_part.size())].push_back(
          std::get<Report>(std::move(report.content)));
    }
    return by_part;
  }

  /// Whether any rank has had a signal to stop.
  [[nodiscard]] bool signalled() const { return signalled_ || stop_signalled; }
  /// Counts time that the coordinator spent on a named job of its own.
  void charge(const char* kind, double seconds) { timing_[kind] += seconds; }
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
