#include "comm/sockets.hpp"

#include <poll.h>
#include <sys/socket.h>

#include <array>
#include <cerrno>
#include <cstdint>
#include <cstring>
#include <deque>

namespace shingle::comm {
namespace {

/// One end of a socket. Each message has its length in front.
class Line {
 public:
  explicit Line(int socket) : socket_(socket) {}

  void send(const Bytes& message) {
    const std::uint64_t size = message.size();
    const auto* const length = reinterpret_cast<const char*>(&size);
    out_.insert(out_.end(), length, length + sizeof size);
    out_.insert(out_.end(), message.begin(), message.end());
    write();
  }

  [[nodiscard]] bool dead() const { return socket_ < 0; }
  [[nodiscard]] bool sending() const { return !out_.empty(); }
  [[nodiscard]] bool has_message() const { return !messages_.empty(); }
  [[nodiscard]] pollfd interest() const {
    return {socket_, static_cast<short>(sending() ? POLLIN | POLLOUT : POLLIN), 0};
  }

  Bytes take() {
    if (messages_.empty()) return {};
    Bytes message = std::move(messages_.front());
    messages_.pop_front();
    return message;
  }

  void write() {
    while (!dead() && written_ < out_.size()) {
      const ssize_t count =
          ::send(socket_, &out_[written_], out_.size() - written_, MSG_DONTWAIT | MSG_NOSIGNAL);
      if (count < 0 && must_wait()) return;
      if (count < 0) break;  // read() finds the end, after whatever was sent before it
      written_ += static_cast<std::size_t>(count);
    }
    out_.clear();
    written_ = 0;
  }

  void read() {
    std::array<char, 1U << 16U> chunk;
    ssize_t count = 0;
    while (!dead() && (count = recv(socket_, chunk.data(), chunk.size(), MSG_DONTWAIT)) > 0)
      in_.insert(in_.end(), chunk.begin(), chunk.begin() + count);
    if (count == 0 || !must_wait()) socket_ = -1;
    for (std::uint64_t size = 0; in_.size() >= sizeof size;) {
      std::memcpy(&size, in_.data(), sizeof size);
      if (in_.size() - sizeof size < size) return;
      const auto end = in_.begin() + static_cast<std::ptrdiff_t>(sizeof size + size);
      messages_.emplace_back(in_.begin() + sizeof size, end);
      in_.erase(in_.begin(), end);
    }
  }

 private:
  static bool must_wait() { return errno == EAGAIN || errno == EINTR; }

  int socket_;
  Bytes out_;
  std::size_t written_ = 0;
  Bytes in_;
  std::deque<Bytes> messages_;
};

/// Orders go only out from rank 0 and replies only back, so no tag need travel.
class Sockets final : public Channel {
 public:
  Sockets(std::size_t rank, std::span<const int> sockets)
      : rank_(rank), lines_(sockets.begin(), sockets.end()), owed_(sockets.size()) {
    owed_[0] = rank > 0 ? 1 : 0;
  }

  [[nodiscard]] std::size_t rank() const override { return rank_; }
  [[nodiscard]] std::size_t ranks() const override { return lines_.size(); }
  [[nodiscard]] std::size_t branches() const override { return ranks(); }
  [[nodiscard]] std::size_t longest_message() const override { return SIZE_MAX; }

  void send(std::size_t to, Tag /*tag*/, std::shared_ptr<const Bytes> message) override {
    lines_[to].send(*message);
    ++owed_[to];
  }

  void flush() override {
    while (std::ranges::any_of(lines_, &Line::sending)) exchange(-1);
  }

  [[nodiscard]] Sender waiting(Sender from, Tag /*tag*/) override {
    exchange(0);
    return ready(from);
  }

  [[nodiscard]] std::size_t await(Sender from, Tag /*tag*/) override {
    for (;; exchange(-1)) {
      if (const Sender found = ready(from)) return *found;
    }
  }

  [[nodiscard]] Bytes receive(std::size_t from, Tag /*tag*/) override {
    --owed_[from];
    return lines_[from].take();
  }

 private:
  [[nodiscard]] Sender ready(Sender from) const {
    for (std::size_t r = from.value_or(0); r <= from.value_or(ranks() - 1); ++r) {
      if (lines_[r].has_message() || (lines_[r].dead() && owed_[r] > 0)) return r;
    }
    return {};
  }

  void exchange(int milliseconds) {
    // poll() refuses a list that is longer than the limit on open files.
    std::vector<Line*> live;
    std::vector<pollfd> events;
    for (Line& line : lines_) {
      if (line.dead()) continue;
      live.push_back(&line);
      events.push_back(line.interest());
    }
    poll(events.data(), events.size(), milliseconds);
    for (std::size_t i = 0; i < live.size(); ++i) {
      if (events[i].revents == 0) continue;
      live[i]->read();
      live[i]->write();
    }
  }

  std::size_t rank_;
  std::vector<Line> lines_;
  /// Each message gets one in return, so a rank that has died is missed just that often.
  std::vector<std::int64_t> owed_;
};

}  // namespace

std::unique_ptr<Channel> over_sockets(std::size_t rank, std::span<const int> sockets) {
  return std::make_unique<Sockets>(rank, sockets);
}

}  // namespace shingle::comm
