#pragma once

#include <sys/types.h>

#include <functional>
#include <string_view>

#include "model/call_board.hpp"

namespace shingle::session {

/// While one exists, a call of exit(), such as Fortran's STOP, ends the job on all ranks with the
/// code 1. It would else pass for success, or leave the others waiting.
class ExitGuard {
 public:
  /// `end_others` must end the other ranks, unless they notice by themselves.
  ExitGuard(CallBoard& board, std::function<void()> end_others);
  ExitGuard(const ExitGuard&) = delete;
  ExitGuard& operator=(const ExitGuard&) = delete;
  ~ExitGuard();

  /// From any thread.
  [[noreturn]] void end_job(std::string_view cause) const;

  /// Ends the job if this exit is a model's.
  static void intercept(int status);

 private:
  CallBoard& board_;
  std::function<void()> end_others_;
  pid_t process_;
  const ExitGuard* outer_;
};

}  // namespace shingle::session
