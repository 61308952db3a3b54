// Switches off the guards against models that hang or exit. They count on a process for each rank,
// and under SimGrid all ranks take turns on one thread, which alone may read the clock.
#include <cstdlib>

#include "base/ticker.hpp"

namespace shingle::io {

Ticker::Ticker(std::chrono::milliseconds /*period*/, std::function<void()> /*tick*/) {}

Ticker::~Ticker() { over_ = true; }

}  // namespace shingle::io

extern "C" int on_exit(void (* /*handler*/)(int, void*), void* /*argument*/) noexcept { return 0; }
