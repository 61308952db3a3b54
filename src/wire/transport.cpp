#include <fmt/format.h>

#include <boost/archive/binary_iarchive.hpp>
#include <boost/archive/binary_oarchive.hpp>
#include <streambuf>

#include "wire/archives.hpp"
#include "wire/channel.hpp"

namespace shingle::wire {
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
    asked_ = only ? std::vector{*only} : children();
    std::erase(asked_, 0);
    if (!asked_.empty()) pass_on(packed(!only, order));
  }

  [[nodiscard]] std::vector<Reply> gather() override {
    std::vector<Reply> replies;
    for (const std::size_t from : asked_) read_replies(channel_->await(from, Tag::reply), replies);
    return replies;
  }

  void hand(const Order& order, std::size_t rank) override {
    send_whole(rank, Tag::order, packed(false, order));
  }

  [[nodiscard]] bool reply_waiting() override {
    return channel_->waiting({}, Tag::reply).has_value();
  }

  [[nodiscard]] std::pair<std::size_t, Reply> take_reply() override {
    const std::size_t from = channel_->await({}, Tag::reply);
    std::vector<Reply> replies;
    read_replies(from, replies);
    return {from, std::move(replies.front())};
  }

  [[nodiscard]] Order receive() override {
    sender_ = channel_->await({}, Tag::order);
    Bytes message = receive_whole(sender_, Tag::order);
    bool for_all = false;
    Order order = engine::order::Finish{"", "rank 0 has died"};
    if (!message.empty()) unpack(message, for_all, order);
    asked_ = for_all ? children() : std::vector<std::size_t>();
    if (!asked_.empty()) pass_on(std::make_shared<const Bytes>(std::move(message)));
    return order;
  }

  /// The replies from below go on as they came, end to end, for rank 0 alone to unpack.
  void send(Reply reply) override {
    auto all = std::const_pointer_cast<Bytes>(packed(reply));
    for (const std::size_t from : asked_) {
      const Bytes more = receive_whole(channel_->await(from, Tag::reply), Tag::reply);
      all->insert(all->end(), more.begin(), more.end());
    }
    send_whole(sender_, Tag::reply, std::move(all));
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

  [[nodiscard]] std::vector<std::size_t> children() const {
    std::vector<std::size_t> found;
    const std::size_t first = channel_->branches() * rank() + 1;
    for (std::size_t child = first; child < std::min(first + channel_->branches(), ranks());)
      found.push_back(child++);
    return found;
  }

  /// The sends finish here, since none would progress while this rank works.
  void pass_on(const std::shared_ptr<const Bytes>& message) {
    for (const std::size_t to : asked_) send_whole(to, Tag::order, message);
    channel_->flush();
  }

  void read_replies(std::size_t from, std::vector<Reply>& replies) {
    Bytes message = receive_whole(from, Tag::reply);
    if (message.empty())
      replies.emplace_back().failure = fmt::format("the process of rank {} has died", from);
    Reader buffer(message);
    boost::archive::binary_iarchive archive(buffer, bare);
    while (buffer.in_avail() > 0) archive >> replies.emplace_back();
  }

  std::unique_ptr<Channel> channel_;
  /// The ranks that owe this one a reply, and the one that it owes its own.
  std::vector<std::size_t> asked_;
  std::size_t sender_ = 0;
};

}  // namespace

std::unique_ptr<engine::Transport> transport_over(std::unique_ptr<Channel> channel) {
  return std::make_unique<Tree>(std::move(channel));
}

}  // namespace shingle::wire
