// Time slices and stop signals. They decide when work pauses, never what it computes.
#pragma once

#include <algorithm>
#include <atomic>

#include "base/stopwatch.hpp"

namespace shingle {

/// Set by a signal handler to ask for a stop.
inline std::atomic<bool> stop_signalled{false};
/// Set too if the signal gives only a moment's notice.
inline std::atomic<bool> stop_urgent{false};

class Cancellation;

class Deadline {
 public:
  Deadline(double seconds, Cancellation& cancellation)
      : seconds_(seconds), cancellation_(cancellation) {}

  /// For work within one step.
  [[nodiscard]] Cancellation& cancellation() const { return cancellation_; }
  /// Whether the next step may take long enough to hold up a stop.
  [[nodiscard]] bool slow_steps() const { return slow_steps_; }

  /// Cheap enough to ask at every step: the clock is read less often the quicker the steps are.
  /// The first answer is always no, so that every slice gets something done.
  bool passed() {
    if (--countdown_ > 0 && !(stop_signalled && last_look_ > 0)) return false;
    const double now = watch_.seconds();
    if (now >= seconds_ || stop_signalled) return true;
    slow_steps_ = now - last_look_ > slow_seconds;
    stride_ = now - last_look_ < brief_seconds ? std::min(2 * stride_, longest_stride) : 1;
    countdown_ = stride_;
    last_look_ = now;
    return false;
  }

 private:
  // Looks closer together than this would cost a share of the time that shows.
  static constexpr double brief_seconds = 2e-4;
  // A step of NUTS can take a thousand times as long as the one before.
  static constexpr double slow_seconds = 1e-3;
  // Bounds the delay when steps turn slow all at once.
  static constexpr int longest_stride = 256;

  io::Stopwatch watch_;
  double seconds_;
  Cancellation& cancellation_;
  bool slow_steps_ = true;
  double last_look_ = 0;
  int stride_ = 1;
  int countdown_ = 2;
};

}  // namespace shingle
