#include "session/signals.hpp"

#include <unistd.h>

#include "model/deadline.hpp"

namespace shingle::session {
namespace {

std::atomic<int> latest_signal{0};
std::atomic<const struct sigaction*> after_interrupt{nullptr};
std::atomic<const struct sigaction*> before_termination{nullptr};

void ask_to_stop(int signal) {
  latest_signal = signal;
  if (signal == SIGTERM) stop_urgent = true;
  stop_signalled = true;
  if (signal == SIGINT) sigaction(SIGINT, after_interrupt, nullptr);
}

}  // namespace

StopSignals::StopSignals(std::vector<int> signals, SecondInterrupt second) {
  signals.push_back(SIGXFSZ);
  previous_.resize(signals.size());
  for (std::size_t i = 0; const int signal : signals) {
    struct sigaction action {};
    action.sa_handler = signal == SIGXFSZ ? SIG_IGN : ask_to_stop;
    action.sa_flags = SA_RESTART;
    auto& [number, previous] = previous_[i++];
    sigaction(number = signal, &action, &previous);
    if (signal == SIGINT && second == SecondInterrupt::goes_to_the_old_handler)
      after_interrupt = &previous;
    if (signal == SIGTERM) before_termination = &previous;
  }
}

StopSignals::~StopSignals() {
  after_interrupt = before_termination = nullptr;
  for (const auto& [signal, previous] : previous_) sigaction(signal, &previous, nullptr);
  stop_signalled = stop_urgent = false;
  latest_signal = 0;
}

int StopSignals::caught() { return latest_signal; }

void StopSignals::pass_on_termination() {
  if (!stop_urgent) return;
  if (const auto* const previous = before_termination.exchange(nullptr)) {
    sigaction(SIGTERM, previous, nullptr);
    kill(getpid(), SIGTERM);
  }
}

}  // namespace shingle::session
