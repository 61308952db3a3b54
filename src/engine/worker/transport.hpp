#pragma once

#include <cstddef>
#include <optional>
#include <utility>
#include <vector>

#include "engine/protocol/orders.hpp"
#include "engine/protocol/reports.hpp"

namespace shingle::engine {

/// Carries messages between rank 0 and the others.
class Transport {
 public:
  virtual ~Transport() = default;

  [[nodiscard]] virtual std::size_t rank() const = 0;
  [[nodiscard]] virtual std::size_t ranks() const = 0;

  /// On rank 0: starts sending an order to all the other ranks, or to one only.
  virtual void post(const Order& order, std::optional<std::size_t> only) = 0;
  /// On rank 0: waits for the replies to the last order, which come joined.
  [[nodiscard]] virtual Reply gather() = 0;

  /// On rank 0: starts sending an order to a rank that may still be at work on others.
  virtual void hand(const Order& order, std::size_t rank) = 0;
  [[nodiscard]] virtual bool reply_waiting() = 0;
  /// Waits for the first reply to any such order, and says whose it is.
  [[nodiscard]] virtual std::pair<std::size_t, Reply> take_reply() = 0;

  /// On the other ranks.
  [[nodiscard]] virtual Order receive() = 0;
  virtual void send(Reply reply) = 0;

  /// This process is about to fail. Ends the others, unless they will notice by themselves.
  virtual void abort() {}
};

/// The whole system in one process, with no MPI.
class Solo final : public Transport {
 public:
  [[nodiscard]] std::size_t rank() const override { return 0; }
  [[nodiscard]] std::size_t ranks() const override { return 1; }
  void post(const Order& /*order*/, std::optional<std::size_t> /*only*/) override {}
  [[nodiscard]] Reply gather() override { return {}; }
  void hand(const Order& /*order*/, std::size_t /*rank*/) override {}
  [[nodiscard]] bool reply_waiting() override { return false; }
  [[nodiscard]] std::pair<std::size_t, Reply> take_reply() override { return {}; }
  [[nodiscard]] Order receive() override { return order::Finish{}; }
  void send(Reply /*reply*/) override {}
};

}  // namespace shingle::engine
