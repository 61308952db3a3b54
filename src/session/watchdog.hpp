#pragma once

#include "base/stopwatch.hpp"
#include "base/ticker.hpp"
#include "engine/protocol/orders.hpp"
#include "session/exits.hpp"

namespace shingle::session {

/// Who owns the process. A user's own program or notebook is never ended.
enum class Host { command, program };

/// Names a call that is far slower than all before it. If it holds up a stop the command is ended,
/// and a program gets any SIGTERM that was kept from it.
class Watchdog {
 public:
  Watchdog(CallBoard& board, const ExitGuard& guard, Host host);

  void accept(const Terms& terms);

 private:
  void look();

  CallBoard& board_;
  const ExitGuard& guard_;
  Host host_;
  io::Stopwatch watch_;
  std::atomic<double> stop_time_ = infinity;
  /// If so, an isolated model's calls end by themselves.
  std::atomic<bool> calls_limited_ = false;

  // The watching thread's own.
  std::uint64_t call_ = 0;
  double call_seconds_ = 0;
  double longest_seconds_ = 0;
  bool named_ = false;
  io::Ticker ticker_;
};

}  // namespace shingle::session
