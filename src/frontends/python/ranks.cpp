#include "frontends/python/ranks.hpp"

#include "comm/sockets.hpp"

namespace shingle::python {
namespace {

class PythonChannel final : public comm::Channel {
 public:
  explicit PythonChannel(const nb::object& channel)
      : channel_(hold(channel)),
        rank_(nb::cast<std::size_t>(channel.attr("rank"))),
        ranks_(nb::cast<std::size_t>(channel.attr("ranks"))) {}

  [[nodiscard]] std::size_t rank() const override { return rank_; }
  [[nodiscard]] std::size_t ranks() const override { return ranks_; }

  void send(std::size_t to, comm::Tag tag, std::shared_ptr<const comm::Bytes> message) override {
    in_python([&] { channel_->attr("send")(to, static_cast<int>(tag), bytes_of(*message)); });
  }

  void flush() override {
    comm::wait_until(
        [&] { return in_python([&] { return nb::cast<bool>(channel_->attr("all_sent")()); }); });
  }

  [[nodiscard]] comm::Sender waiting(comm::Sender from, comm::Tag tag) override {
    return in_python([&] {
      return nb::cast<comm::Sender>(channel_->attr("waiting")(from, static_cast<int>(tag)));
    });
  }

  [[nodiscard]] std::size_t await(comm::Sender from, comm::Tag tag) override {
    return *comm::wait_until([&] { return waiting(from, tag); });
  }

  [[nodiscard]] comm::Bytes receive(std::size_t from, comm::Tag tag) override {
    return in_python([&] {
      const nb::bytes message(channel_->attr("receive")(from, static_cast<int>(tag)));
      return comm::Bytes(message.c_str(), message.c_str() + message.size());
    });
  }

  void abort() override {
    in_python([&] { channel_->attr("abort")(); });
  }

 private:
  Held channel_;
  std::size_t rank_;
  std::size_t ranks_;
};

}  // namespace

std::unique_ptr<engine::Transport> transport_from(const nb::object& ranks) {
  if (ranks.is_none()) return std::make_unique<engine::Solo>();
  if (!nb::hasattr(ranks, "descriptors"))
    return comm::transport_over(std::make_unique<PythonChannel>(ranks));
  return comm::transport_over(
      comm::over_sockets(nb::cast<std::size_t>(ranks.attr("rank")),
                         nb::cast<std::vector<int>>(ranks.attr("descriptors"))));
}

}  // namespace shingle::python
