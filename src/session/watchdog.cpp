#include "session/watchdog.hpp"

#include <fmt/format.h>

#include "base/terminal.hpp"
#include "model/deadline.hpp"
#include "session/signals.hpp"

namespace shingle::session {
namespace {

constexpr std::chrono::milliseconds between_looks{100};
// A call is overdue at so many times the longest before it, and not sooner than so many seconds.
constexpr double overdue_factor = 10;
constexpr double least_overdue_seconds = 3;
// A first call may have to compile the model, and a program has more to lose.
constexpr double least_wait_in_program = 60;

}  // namespace

Watchdog::Watchdog(CallBoard& board, const ExitGuard& guard, Host host)
    : board_(board), guard_(guard), host_(host), ticker_(between_looks, [this] { look(); }) {}

void Watchdog::accept(const Terms& terms) {
  stop_time_ = watch_.seconds() + terms.seconds_left;
  calls_limited_ = terms.call_seconds < infinity;
}

void Watchdog::look() {
  if (const std::uint64_t call = board_.in_flight();
      std::exchange(call_, call) != call || call == 0) {
    longest_seconds_ = std::max(longest_seconds_, std::exchange(call_seconds_, 0));
    named_ = false;
    return;
  }
  // Looks are counted, since the time that a job spends suspended is not the call's.
  call_seconds_ += std::chrono::duration<double>(between_looks).count();
  if (call_seconds_ < std::max(least_overdue_seconds, overdue_factor * longest_seconds_)) return;
  const bool stop_is_due = stop_signalled || watch_.seconds() >= stop_time_;
  const bool ends = stop_is_due && !calls_limited_ && host_ == Host::command;
  if (host_ == Host::program && !calls_limited_ && call_seconds_ >= least_wait_in_program)
    StopSignals::pass_on_termination();
  if (std::exchange(named_, true) && !ends) return;
  board_.hold([&](const Call& call) {
    const std::string slow =
        fmt::format("the model's call{} has not returned in {:.0f} s", call.place(), call_seconds_);
    if (ends) guard_.end_job(slow + ", and the run must stop");
    io::tell(slow);
  });
}

}  // namespace shingle::session
