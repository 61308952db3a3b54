#include "driver/exits.hpp"

#include <unistd.h>

#include <cstdio>
#include <cstdlib>
#include <mutex>
#include <utility>

#include "driver/calls.hpp"

namespace shingle::driver {
namespace {

// Another thread's exit is the program's own affair.
thread_local const ExitGuard* present_guard = nullptr;

}  // namespace

void ExitGuard::fail_job(int status, void* /*unused*/) {
  // A helper that the model has forked may exit as it likes.
  if (present_guard == nullptr || present_guard->process_ != getpid()) return;
  static_cast<void>(std::fprintf(
      stderr,
      "shingle: the model called exit(%d)%s. Any stored run stands at its last checkpoint\n",
      status, Call::place()));
  static_cast<void>(std::fflush(nullptr));
  present_guard->end_others_();
  _exit(1);
}

ExitGuard::ExitGuard(std::function<void()> end_others)
    : end_others_(std::move(end_others)),
      process_(getpid()),
      outer_(std::exchange(present_guard, this)) {
  // It comes after MPI's start, and so runs before the handler that ends MPI.
  static std::once_flag registered;
  std::call_once(registered, [] { on_exit(fail_job, nullptr); });
}

ExitGuard::~ExitGuard() { present_guard = outer_; }

}  // namespace shingle::driver
