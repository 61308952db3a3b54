#pragma once

#include <sys/types.h>

#include <functional>

namespace shingle::driver {

/// While one exists, a call of exit(), such as Fortran's STOP, ends the job on all ranks with the
/// code 1. It would else pass for success, or leave the others waiting.
class ExitGuard {
 public:
  /// `end_others` must end the other ranks, unless they notice by themselves.
  explicit ExitGuard(std::function<void()> end_others);
  ExitGuard(const ExitGuard&) = delete;
  ExitGuard& operator=(const ExitGuard&) = delete;
  ~ExitGuard();

 private:
  static void fail_job(int status, void* unused);

  std::function<void()> end_others_;
  pid_t process_;
  const ExitGuard* outer_;
};

}  // namespace shingle::driver
