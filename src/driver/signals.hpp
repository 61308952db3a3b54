#pragma once

#include <array>
#include <csignal>

namespace shingle::driver {

/// While one exists, SIGUSR1, SIGINT and SIGTERM ask the run to stop, and a file that outgrows its
/// limit gives an error rather than a signal.
class StopSignals {
 public:
  StopSignals();
  StopSignals(const StopSignals&) = delete;
  StopSignals& operator=(const StopSignals&) = delete;
  ~StopSignals();

 private:
  static constexpr std::array signals = {SIGUSR1, SIGINT, SIGTERM, SIGXFSZ};

  std::array<struct sigaction, signals.size()> previous_{};
};

}  // namespace shingle::driver
