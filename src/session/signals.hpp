#pragma once

#include <csignal>
#include <utility>
#include <vector>

namespace shingle::session {

/// While one exists, these signals ask the run to stop, and a file that outgrows its limit gives an
/// error rather than a signal.
class StopSignals {
 public:
  enum class SecondInterrupt { changes_nothing, goes_to_the_old_handler };

  explicit StopSignals(std::vector<int> signals = {SIGUSR1, SIGINT, SIGTERM},
                       SecondInterrupt second = SecondInterrupt::changes_nothing);
  StopSignals(const StopSignals&) = delete;
  StopSignals& operator=(const StopSignals&) = delete;
  ~StopSignals();

  /// The latest; 0 if there has been none.
  [[nodiscard]] static int caught();
  /// If SIGTERM has come, lets it do what it would have done without us.
  static void pass_on_termination();

 private:
  std::vector<std::pair<int, struct sigaction>> previous_;
};

}  // namespace shingle::session
