// A forked process that does one job again and again, on memory that it shares with its parent.
#pragma once

#include <sys/types.h>

#include <atomic>
#include <cstddef>
#include <functional>
#include <optional>
#include <string>

namespace shingle {

class Child {
 public:
  /// `fork_process` is fork(), or works as it does. The process is made when it is first needed,
  /// and again after it has ended.
  Child(std::size_t shared_bytes, std::function<pid_t()> fork_process, std::function<void()> job);
  Child(const Child&) = delete;
  Child& operator=(const Child&) = delete;
  ~Child();

  /// Aligned for any type.
  [[nodiscard]] void* shared() const { return flags_ + 1; }

  /// Has the job done once. If the child ends first, or is ended after so many seconds, says how,
  /// as in "crashed with SIGSEGV".
  [[nodiscard]] std::optional<std::string> work(double seconds);

 private:
  /// Whose turn it is, and whether each side has gone to sleep on the socket.
  struct alignas(64) Flags {
    std::atomic<bool> childs_turn;
    std::atomic<bool> child_asleep;
    std::atomic<bool> parent_asleep;
  };

  void start();
  [[noreturn]] void serve(pid_t parent) const;
  void hand_over(bool to_child) const;
  /// Waits for this side's turn, and may return before it has come. False if the other side has
  /// closed its socket.
  bool await_turn(bool as_child, int milliseconds) const;
  /// Also ends whatever it has started. Returns its status, as from wait().
  int end();

  std::size_t mapped_bytes_;
  Flags* flags_;
  std::function<pid_t()> fork_process_;
  std::function<void()> job_;
  pid_t process_ = 0;
  int socket_ = -1;
};

}  // namespace shingle
