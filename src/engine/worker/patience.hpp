// Lets long work that changes nothing be given up when the run must stop.
#pragma once

#include <functional>
#include <optional>
#include <utility>

#include "engine/protocol/orders.hpp"
#include "engine/worker/deadline.hpp"

namespace shingle::engine {

/// No std::exception, so that nothing takes it for a fault of the model.
struct Abandoned {};

/// One rank's view of when the run must stop.
class Patience {
 public:
  void accept(const order::Terms& terms);
  /// It is called now and then during such work, to show progress.
  void meanwhile(std::function<void()> show) { show_ = std::move(show); }
  /// Throws Abandoned once a stop has been due for longer than its grace.
  void check();

 private:
  io::Stopwatch watch_;
  order::Terms terms_;
  std::optional<double> noticed_;
  double next_show_ = 0;
  std::function<void()> show_;
};

/// Whether the run on this thread is to stop, for work that can neither pause nor be abandoned.
[[nodiscard]] bool stop_is_due();

/// While one exists, each call of the model on this thread may throw Abandoned instead. With null,
/// none may.
class Abandonable {
 public:
  explicit Abandonable(Patience* patience) : outer_(std::exchange(present, patience)) {}
  Abandonable(const Abandonable&) = delete;
  Abandonable& operator=(const Abandonable&) = delete;
  ~Abandonable() { present = outer_; }

  static void check() {
    if (present != nullptr) present->check();
  }

 private:
  static inline thread_local Patience* present = nullptr;
  Patience* outer_;
};

/// False if the work was abandoned.
template <class Work>
[[nodiscard]] bool try_to_finish(Patience& patience, const Work& work) {
  try {
    const Abandonable scope(&patience);
    work();
    return true;
  } catch (const Abandoned&) {
    return false;
  }
}

}  // namespace shingle::engine
