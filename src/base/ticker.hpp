#pragma once

#include <chrono>
#include <condition_variable>
#include <functional>
#include <mutex>
#include <thread>

namespace shingle::io {

/// Calls a function again and again on a thread of its own, for as long as it exists.
class Ticker {
 public:
  Ticker(std::chrono::milliseconds period, std::function<void()> tick);
  Ticker(const Ticker&) = delete;
  Ticker& operator=(const Ticker&) = delete;
  ~Ticker();

 private:
  std::mutex guard_;
  std::condition_variable woken_;
  bool over_ = false;
  std::thread thread_;
};

}  // namespace shingle::io
