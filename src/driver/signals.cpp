#include "driver/signals.hpp"

#include "engine/worker/deadline.hpp"

namespace shingle::driver {
namespace {

void ask_to_stop(int /*signal*/) { engine::stop_signalled = true; }

}  // namespace

StopSignals::StopSignals() {
  for (std::size_t i = 0; i < signals.size(); ++i) {
    struct sigaction action {};
    action.sa_handler = signals[i] == SIGXFSZ ? SIG_IGN : ask_to_stop;
    action.sa_flags = SA_RESTART;
    sigaction(signals[i], &action, &previous_[i]);
  }
}

StopSignals::~StopSignals() {
  for (std::size_t i = 0; i < signals.size(); ++i) sigaction(signals[i], &previous_[i], nullptr);
  engine::stop_signalled = false;
}

}  // namespace shingle::driver
