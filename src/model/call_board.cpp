#include "model/call_board.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <thread>
#include <utility>

namespace shingle {
namespace {

struct ThreadCalls {
  const Call* call = nullptr;
  CallBoard* board = nullptr;
};

thread_local ThreadCalls present;

}  // namespace

CallBoard::CallBoard() : outer_(std::exchange(present.board, this)) {}

CallBoard::~CallBoard() { present.board = outer_; }

void CallBoard::hold(const std::function<void(const Call&)>& look) {
  const Call* const call = call_.exchange(nullptr);
  if (call == nullptr) return;
  look(*call);
  call_ = call;
}

Call::Call(std::span<const Parameter> parameters, View x) : parameters_(parameters), x_(x) {
  ThreadCalls& thread = present;
  outer_ = std::exchange(thread.call, this);
  if (outer_ != nullptr || thread.board == nullptr) return;
  CallBoard& board = *thread.board;
  board.calls_.store(board.calls_.load(std::memory_order_relaxed) + 1, std::memory_order_relaxed);
  board.call_.store(this, std::memory_order_release);
}

Call::~Call() {
  ThreadCalls& thread = present;
  thread.call = outer_;
  if (outer_ != nullptr || thread.board == nullptr) return;
  while (thread.board->call_.exchange(nullptr) == nullptr) std::this_thread::yield();
}

const char* Call::place() const {
  thread_local std::array<char, 4096> text;
  constexpr std::string_view cut = ", ...";
  char* end = text.data();
  for (std::size_t i = 0; i < parameters_.size(); ++i) {
    const std::size_t room = text.size() - cut.size() - 1 - (end - text.data());
    const auto written =
        fmt::format_to_n(end, room, "{}{}={}", i == 0 ? " at " : ", ", parameters_[i].name, x_[i]);
    end = written.size > room ? std::ranges::copy(cut, end).out : written.out;
    if (written.size > room) break;
  }
  std::replace_if(
      text.data(), end, [](unsigned char c) { return c < ' '; }, '?');
  *end = 0;
  return text.data();
}

const char* Call::present_place() { return present.call == nullptr ? "" : present.call->place(); }

}  // namespace shingle
