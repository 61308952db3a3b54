// Knows where the model is being called, so that whatever ends or outwaits a call can name the
// point.
#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <span>

#include <shingle/model.hpp>

namespace shingle {

class Call;

/// While one exists, other threads can see the calls of the thread that made it.
class CallBoard {
 public:
  CallBoard();
  CallBoard(const CallBoard&) = delete;
  CallBoard& operator=(const CallBoard&) = delete;
  ~CallBoard();

  /// The number of the call in flight, from 1; 0 if there is none.
  [[nodiscard]] std::uint64_t in_flight() const { return call_ == nullptr ? 0 : calls_.load(); }
  /// If a call is in flight, keeps it from ending while `look` runs.
  void hold(const std::function<void(const Call&)>& look);

 private:
  friend class Call;

  std::atomic<const Call*> call_ = nullptr;
  std::atomic<std::uint64_t> calls_ = 0;
  CallBoard* outer_;
};

/// Marks a call of the model on this thread, for as long as it exists.
class Call {
 public:
  Call(std::span<const Parameter> parameters, View x);
  Call(const Call&) = delete;
  Call& operator=(const Call&) = delete;
  ~Call();

  /// Such as " at a=1, b=2". It allocates nothing, so it serves after a crash too. It lasts until
  /// this thread asks again.
  [[nodiscard]] const char* place() const;
  /// That of this thread's call, or empty outside one.
  [[nodiscard]] static const char* present_place();

 private:
  std::span<const Parameter> parameters_;
  View x_;
  const Call* outer_;
};

}  // namespace shingle
