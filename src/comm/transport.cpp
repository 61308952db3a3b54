#include <fmt/format.h>

#include <boost/archive/binary_iarchive.hpp>
#include <boost/archive/binary_oarchive.hpp>
#include <streambuf>

#include "comm/archives.hpp"
#include "comm/channel.hpp"
#include "engine/protocol/reduction.hpp"

namespace shingle::comm {
namespace {

using engine::Order;
using engine::Reply;

constexpr unsigned bare = boost::archive::no_header | boost::archive::no_codecvt;

struct Appender final : std::streambuf {
  std::streamsize xsputn(const char* text, std::streamsize count) override {
    bytes->insert(bytes->end(), text, text + count);
    return count;
  }

  std::shared_ptr<Bytes> bytes = std::make_shared<Bytes>();
};

struct Reader final : std::streambuf {
  explicit Reader(Bytes& bytes) { setg(bytes.data(), bytes.data(), bytes.data() + bytes.size()); }
};

template <class... Parts>
std::shared_ptr<const Bytes> packed(const Parts&... parts) {
  Appender buffer;
  boost::archive::binary_oarchive archive(buffer, bare);
  (archive << ... << parts);
  return buffer.bytes;
}

template <class... Parts>
void unpack(Bytes& bytes, Parts&... parts) {
  Reader buffer(bytes);
  boost::archive::binary_iarchive archive(buffer, bare);
  (archive >> ... >> parts);
}

class Tree final : public engine::Transport {
 public:
  explicit Tree(std::unique_ptr<Channel> channel) : channel_(std::move(channel)) {}

  [[nodiscard]] std::size_t rank() const override { return channel_->rank(); }
  [[nodiscard]] std::size_t ranks() const override { return channel_->ranks(); }

  void abort() override { channel_->abort(); }

  void post(const Order& order, std::optional<std::size_t> only) override {
    asked_ = only ? std::vector{*only} : children_;
    std::erase(asked_, 0);
    if (!asked_.empty()) pass_on(packed(!only, order));
  }

  [[nodiscard]] Reply gather() override {
    Reply joined;
    for (const std::size_t from : asked_) join(joined, reply_of(channel_->await(from, Tag::reply)));
    return joined;
  }

  void hand(const Order& order, std::size_t rank) override {
    send_whole(rank, Tag::order, packed(false, order));
  }

  [[nodiscard]] bool reply_waiting() override {
    return channel_->waiting({}, Tag::reply).has_value();
  }

  [[nodiscard]] std::pair<std::size_t, Reply> take_reply() override {
    const std::size_t from = channel_->await({}, Tag::reply);
    return {from, reply_of(from)};
  }

  [[nodiscard]] Order receive() override {
    sender_ = channel_->await({}, Tag::order);
    Bytes message = receive_whole(sender_, Tag::order);
    bool for_all = false;
    Order order = engine::order::Finish{"", "rank 0 has died"};
    if (!message.empty()) unpack(message, for_all, order);
    asked_ = for_all ? children_ : std::vector<std::size_t>();
    if (!asked_.empty()) pass_on(std::make_shared<const Bytes>(std::move(message)));
    return order;
  }

  void send(Reply reply) override {
    join(reply, gather());
    reduce(reply.reports);
    send_whole(sender_, Tag::reply, packed(reply));
    channel_->flush();
  }

 private:
  /// A piece of the greatest length says that another follows.
  void send_whole(std::size_t to, Tag tag, const std::shared_ptr<const Bytes>& message) {
    const std::size_t longest = channel_->longest_message();
    if (message->size() < longest) return channel_->send(to, tag, message);
    for (std::size_t at = 0; at <= message->size(); at += longest) {
      const char* const piece = message->data() + at;
      channel_->send(
          to, tag, std::make_shared<Bytes>(piece, piece + std::min(longest, message->size() - at)));
      // No message so long is sent to a rank that is itself waiting to send.
      channel_->flush();
    }
  }

  [[nodiscard]] Bytes receive_whole(std::size_t from, Tag tag) {
    Bytes message = channel_->receive(from, tag);
    for (std::size_t last = message.size(); last == channel_->longest_message();) {
      const Bytes piece = channel_->receive(channel_->await(from, tag), tag);
      message.insert(message.end(), piece.begin(), piece.end());
      last = piece.size();
    }
    return message;
  }

  /// The sends finish here, since none would progress while this rank works.
  void pass_on(const std::shared_ptr<const Bytes>& message) {
    for (const std::size_t to : asked_) send_whole(to, Tag::order, message);
    channel_->flush();
  }

  [[nodiscard]] Reply reply_of(std::size_t from) {
    Bytes message = receive_whole(from, Tag::reply);
    Reply reply;
    if (message.empty()) {
      reply.failure = fmt::format("the process of rank {} has died", from);
    } else {
      unpack(message, reply);
    }
    return reply;
  }

  std::unique_ptr<Channel> channel_;
  std::vector<std::size_t> children_ = children_of(rank(), ranks(), channel_->branches());
  /// The ranks that owe this one a reply, and the one that it owes its own.
  std::vector<std::size_t> asked_;
  std::size_t sender_ = 0;
};

}  // namespace

std::vector<std::size_t> children_of(std::size_t rank, std::size_t ranks, std::size_t branches) {
  for (std::size_t root = 0, end = ranks;;) {
    const std::size_t size = (end - root - 1 + branches - 1) / branches;
    if (root == rank) {
      std::vector<std::size_t> children;
      for (std::size_t child = root + 1; child < end; child += size) children.push_back(child);
      return children;
    }
    root += 1 + (rank - root - 1) / size * size;
    end = std::min(end, root + size);
  }
}

std::unique_ptr<engine::Transport> transport_over(std::unique_ptr<Channel> channel) {
  return std::make_unique<Tree>(std::move(channel));
}

}  // namespace shingle::comm
