#include "session/exits.hpp"

#include <fmt/format.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cstdio>
#include <cstdlib>
#include <mutex>
#include <thread>
#include <utility>

#include "base/terminal.hpp"

namespace shingle::session {
namespace {

// The thread of the call may hold a lock that writing or ending the others needs.
constexpr std::chrono::seconds longest_ending{2};

thread_local const ExitGuard* present_guard = nullptr;
/// For the threads that a model starts.
std::atomic<const ExitGuard*> latest_guard = nullptr;
std::atomic<bool> job_is_ending = false;

[[noreturn]] void leave(int status) {
  for (;;) syscall(SYS_exit_group, status);
}

}  // namespace

void ExitGuard::end_job(std::string_view cause) const {
  // Several of a model's threads may exit at once.
  while (job_is_ending.exchange(true)) pause();
  std::thread([] {
    std::this_thread::sleep_for(longest_ending);
    leave(1);
  }).detach();
  io::tell(
      fmt::format("{}. Any stored run stands at its last checkpoint. Fix the model, or have "
                  "--isolate or --call-limit reject such points",
                  cause));
  static_cast<void>(std::fflush(nullptr));
  end_others_();
  leave(1);
}

void ExitGuard::intercept(int status) {
  const ExitGuard* const guard = present_guard != nullptr ? present_guard : latest_guard.load();
  // A helper that the model has forked may exit as it likes.
  if (guard == nullptr || guard->process_ != getpid()) return;
  if (job_is_ending) {
    if (status == 0) leave(1);
    return;
  }
  const auto fail = [&](const char* place) {
    guard->end_job(fmt::format("the model called exit({}){}", status, place));
  };
  if (guard == present_guard) fail(Call::present_place());
  // The main thread's exit is the program's own affair, and another's failure passes for no
  // success.
  if (gettid() != getpid() && status == 0)
    guard->board_.hold([&](const Call& call) { fail(call.place()); });
}

ExitGuard::ExitGuard(CallBoard& board, std::function<void()> end_others)
    : board_(board),
      end_others_(std::move(end_others)),
      process_(getpid()),
      outer_(std::exchange(present_guard, this)) {
  latest_guard = this;
  // It comes after MPI's start, and so runs before the handler that ends MPI.
  static std::once_flag registered;
  std::call_once(registered, [] {
    on_exit([](int status, void* /*unused*/) { intercept(status); }, nullptr);
    static_cast<void>(std::at_quick_exit([] { intercept(0); }));
  });
}

ExitGuard::~ExitGuard() {
  present_guard = outer_;
  const ExitGuard* self = this;
  latest_guard.compare_exchange_strong(self, outer_);
}

}  // namespace shingle::session

// These two run no handlers. A program that links this library finds them here before the C
// library's.
extern "C" void _exit(int status) {
  shingle::session::ExitGuard::intercept(status);
  shingle::session::leave(status);
}

extern "C" void _Exit(int status) noexcept { _exit(status); }
