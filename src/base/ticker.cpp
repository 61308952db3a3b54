#include "base/ticker.hpp"

#include <csignal>

namespace shingle::io {

Ticker::Ticker(std::chrono::milliseconds period, std::function<void()> tick) {
  // The thread inherits the mask, and so leaves all signals to the program's own.
  sigset_t all;
  sigset_t before;
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, &before);
  thread_ = std::thread([this, period, tick = std::move(tick)] {
    std::unique_lock held(guard_);
    while (!woken_.wait_for(held, period, [&] { return over_; })) tick();
  });
  pthread_sigmask(SIG_SETMASK, &before, nullptr);
}

Ticker::~Ticker() {
  {
    const std::scoped_lock held(guard_);
    over_ = true;
  }
  woken_.notify_one();
  thread_.join();
}

}  // namespace shingle::io
