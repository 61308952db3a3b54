#include "model/child.hpp"

#include <fmt/format.h>
#include <poll.h>
#include <sched.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cmath>
#include <csignal>
#include <cstdio>
#include <cstring>
#include <system_error>
#include <utility>

#include "base/stopwatch.hpp"

namespace shingle {
namespace {

// Waking from a sleep takes tens of microseconds, so a side first waits this long awake.
constexpr double seconds_awake = 1e-4;
// What the child has started may keep its socket open after its death, so that is looked for too.
constexpr double milliseconds_between_looks = 50;

/// No runtime_error, which the engine would take for a fault of the model at one point.
struct CannotFork final : std::exception {
  [[nodiscard]] const char* what() const noexcept override { return message.c_str(); }
  std::string message =
      "--isolate: cannot start a process: " + std::generic_category().message(errno);
};

bool has_ended(pid_t process) {
  siginfo_t info{};
  return waitid(P_PID, static_cast<id_t>(process), &info, WEXITED | WNOHANG | WNOWAIT) != 0 ||
         info.si_pid != 0;
}

void* mapped(std::size_t bytes) {
  void* const memory =
      mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  if (memory == MAP_FAILED) throw std::bad_alloc();
  return memory;
}

}  // namespace

Child::Child(std::size_t shared_bytes, std::function<pid_t()> fork_process,
             std::function<void()> job)
    : mapped_bytes_(sizeof(Flags) + shared_bytes),
      flags_(static_cast<Flags*>(mapped(mapped_bytes_))),
      fork_process_(std::move(fork_process)),
      job_(std::move(job)) {}

Child::~Child() {
  if (process_ != 0) end();
  munmap(flags_, mapped_bytes_);
}

void Child::start() {
  std::array<int, 2> ends{};
  if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data()) != 0) throw CannotFork();
  new (flags_) Flags{};
  static_cast<void>(std::fflush(nullptr));  // or both would write what is waiting
  const pid_t parent = getpid();
  const pid_t process = fork_process_();
  if (process < 0) throw CannotFork();
  socket_ = ends[process == 0 ? 1 : 0];
  close(ends[process == 0 ? 0 : 1]);
  setpgid(process, 0);
  if (process == 0) serve(parent);
  process_ = process;
}

void Child::serve(pid_t parent) const {
  if (prctl(PR_SET_PDEATHSIG, SIGKILL) != 0 || getppid() != parent) _exit(1);
  // A crash is expected here, so it needs no report and no core file.
  const rlimit nothing{};
  setrlimit(RLIMIT_CORE, &nothing);
  for (const int signal : {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT})
    static_cast<void>(std::signal(signal, SIG_DFL));
  // Slurm sends a stop to every process of a job, and a terminal halts a writer outside its group.
  for (const int signal : {SIGTERM, SIGINT, SIGUSR1})
    static_cast<void>(std::signal(signal, [](int) {}));
  static_cast<void>(std::signal(SIGTTOU, SIG_IGN));
  // The handlers that the parent has registered, such as MPI's, must not run.
  on_exit(
      [](int status, void* /*unused*/) {
        static_cast<void>(std::fflush(nullptr));
        _exit(status);
      },
      nullptr);
  while (await_turn(true, -1)) {
    if (!flags_->childs_turn) continue;
    job_();
    static_cast<void>(std::fflush(stdout));
    hand_over(false);
  }
  _exit(0);
}

void Child::hand_over(bool to_child) const {
  flags_->childs_turn = to_child;
  if (to_child ? flags_->child_asleep : flags_->parent_asleep)
    send(socket_, "", 1, MSG_NOSIGNAL | MSG_DONTWAIT);
}

bool Child::await_turn(bool as_child, int milliseconds) const {
  // Under a launcher both sides are often bound to one core, so each must yield it.
  for (const io::Stopwatch watch; watch.seconds() < seconds_awake; sched_yield()) {
    if (flags_->childs_turn == as_child) return true;
  }
  std::atomic<bool>& asleep = as_child ? flags_->child_asleep : flags_->parent_asleep;
  asleep = true;
  pollfd event{socket_, POLLIN, 0};
  if (flags_->childs_turn != as_child) poll(&event, 1, milliseconds);
  asleep = false;
  std::array<char, 64> bells{};
  return event.revents == 0 || recv(socket_, bells.data(), bells.size(), MSG_DONTWAIT) > 0;
}

int Child::end() {
  // Before it is reaped, while its number cannot be another's.
  kill(-process_, SIGKILL);
  kill(process_, SIGKILL);
  int status = 0;
  TEMP_FAILURE_RETRY(waitpid(std::exchange(process_, 0), &status, 0));
  close(socket_);
  return status;
}

std::optional<std::string> Child::work(double seconds) {
  if (process_ == 0) start();
  hand_over(true);
  for (const io::Stopwatch watch;;) {
    const double left = std::max(0.0, 1e3 * (seconds - watch.seconds()));
    const bool open =
        await_turn(false, static_cast<int>(std::ceil(std::min(left, milliseconds_between_looks))));
    if (!flags_->childs_turn) return {};
    if (!open || has_ended(process_)) break;
    if (left > 0) continue;
    end();
    return fmt::format("took over {} s", seconds);
  }
  const int status = end();
  if (WIFEXITED(status)) return fmt::format("called exit({})", WEXITSTATUS(status));
  const char* const name = sigabbrev_np(WTERMSIG(status));
  return fmt::format("crashed with SIG{}", name != nullptr ? name : "RT");
}

}  // namespace shingle
