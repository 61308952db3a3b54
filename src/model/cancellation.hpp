// Lets long work that changes nothing be given up when the run must stop.
#pragma once

#include <functional>
#include <optional>
#include <utility>

#include <shingle/types.hpp>

#include "base/fields.hpp"
#include "model/account.hpp"
#include "model/deadline.hpp"

namespace shingle {

/// How the model is to be called, and for how long.
struct Terms {
  bool isolate = false;
  double call_seconds = infinity;
  /// Until the run must stop.
  double seconds_left = infinity;
  /// How long work may go on after that, or after a signal, before it is abandoned.
  double grace_seconds = 0;
};

SHINGLE_FIELDS(Terms, isolate, call_seconds, seconds_left, grace_seconds);

/// No std::exception, so that nothing takes it for a fault of the model.
struct Abandoned {};

/// One rank's view of when the run must stop.
class Cancellation {
 public:
  void accept(const Terms& terms);
  /// It is called now and then during such work, to show progress.
  void meanwhile(std::function<void()> show) { show_ = std::move(show); }
  /// Throws Abandoned once a stop has been due for longer than its grace.
  void check();

 private:
  io::Stopwatch watch_;
  Terms terms_;
  std::optional<double> noticed_;
  double next_show_ = 0;
  std::function<void()> show_;
};

/// While one exists, each call of the model on this thread may throw Abandoned instead. With null,
/// none may.
class Abandonable {
 public:
  explicit Abandonable(Cancellation* cancellation) : outer_(std::exchange(present, cancellation)) {}
  Abandonable(const Abandonable&) = delete;
  Abandonable& operator=(const Abandonable&) = delete;
  ~Abandonable() { present = outer_; }

  static void check() {
    if (present != nullptr) present->check();
  }

 private:
  static inline thread_local Cancellation* present = nullptr;
  Cancellation* outer_;
};

/// False if the work was abandoned. Its calls are then not counted, since they will be made again.
template <class Work>
[[nodiscard]] bool try_to_finish(Cancellation& cancellation, const Work& work) {
  Counts& counts = Account::present().counts();
  Counts before = counts;
  try {
    const Abandonable scope(&cancellation);
    work();
    return true;
  } catch (const Abandoned&) {
    counts = std::move(before);
    return false;
  }
}

}  // namespace shingle
