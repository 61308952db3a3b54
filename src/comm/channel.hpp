// What the engine needs of a way between ranks: bytes that arrive whole and in order.
#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <optional>
#include <thread>
#include <vector>

#include "base/stopwatch.hpp"
#include "engine/worker/transport.hpp"

namespace shingle::comm {

using Bytes = std::vector<char>;
enum class Tag { order = 1, reply = 2 };
/// Empty for any.
using Sender = std::optional<std::size_t>;

class Channel {
 public:
  virtual ~Channel() = default;

  [[nodiscard]] virtual std::size_t rank() const = 0;
  [[nodiscard]] virtual std::size_t ranks() const = 0;
  /// An order for all goes down a tree with so many branches at each rank, and the replies come
  /// back up it, so that no rank has more than a few messages to handle.
  [[nodiscard]] virtual std::size_t branches() const { return 6; }
  /// A longer message goes in pieces, since MPI counts bytes in an int.
  [[nodiscard]] virtual std::size_t longest_message() const { return 1U << 26U; }

  /// Never waits, since the other rank may be waiting to send too.
  virtual void send(std::size_t to, Tag tag, std::shared_ptr<const Bytes> message) = 0;
  /// Waits until all sends are done.
  virtual void flush() = 0;

  /// The sender of a message that can be received now.
  [[nodiscard]] virtual Sender waiting(Sender from, Tag tag) = 0;
  /// Waits for such a message.
  [[nodiscard]] virtual std::size_t await(Sender from, Tag tag) = 0;
  /// Empty if the sender has died.
  [[nodiscard]] virtual Bytes receive(std::size_t from, Tag tag) = 0;

  /// This process is about to fail. Ends the others, unless they will notice by themselves.
  virtual void abort() {}
};

/// Each subtree holds consecutive ranks, and so runs of chains whose reports can be added up.
[[nodiscard]] std::vector<std::size_t> children_of(std::size_t rank, std::size_t ranks,
                                                   std::size_t branches);

/// Carries the engine's messages over it, as Boost archives.
[[nodiscard]] std::unique_ptr<engine::Transport> transport_over(std::unique_ptr<Channel> channel);

/// MPI's own waits spin. This sleeps for a share of the time waited so far, which bounds both the
/// added delay and the processor time.
template <class Ready>
auto wait_until(const Ready& ready) {
  for (const io::Stopwatch watch;;) {
    if (auto found = ready()) return found;
    const double waited = watch.seconds();
    if (waited < 3e-4) {
      std::this_thread::yield();  // waking from a sleep would take longer
    } else {
      std::this_thread::sleep_for(std::chrono::duration<double>(std::min(waited / 64, 1e-3)));
    }
  }
}

}  // namespace shingle::comm
