#include "python/ranks.hpp"

#include "wire/sockets.hpp"

namespace shingle::python {
namespace {

class PythonChannel final : public wire::Channel {
 public:
  explicit PythonChannel(const nb::object& channel)
      : channel_(hold(channel)),
        rank_(nb::cast<std::size_t>(channel.attr("rank"))),
        ranks_(nb::cast<std::size_t>(channel.attr("ranks"))) {}

  [[nodiscard]] std::size_t rank() const override { return rank_; }
  [[nodiscard]] std::size_t ranks() const override { return ranks_; }

  void send(std::size_t to, wire::Tag tag, std::shared_ptr<const wire::Bytes> message) override {
    in_python([&] { channel_->attr("send")(to, static_cast<int>(tag), bytes_of(*message)); });
  }

  void flush() override {
    wire::wait_until(
        [&] { return in_python([&] { return nb::cast<bool>(channel_->attr("all_sent")()); }); });
  }

  [[nodiscard]] wire::Sender waiting(wire::Sender from, wire::Tag tag) override {
    return in_python([&] {
      return nb::cast<wire::Sender>(channel_->attr("waiting")(from, static_cast<int>(tag)));
    });
  }

  [[nodiscard]] std::size_t await(wire::Sender from, wire::Tag tag) override {
    return *wire::wait_until([&] { return waiting(from, tag); });
  }

  [[nodiscard]] wire::Bytes receive(std::size_t from, wire::Tag tag) override {
    return in_python([&] {
      const nb::bytes message(channel_->attr("receive")(from, static_cast<int>(tag)));
      return wire::Bytes(message.c_str(), message.c_str() + message.size());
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
    return wire::transport_over(std::make_unique<PythonChannel>(ranks));
  return wire::transport_over(
      wire::over_sockets(nb::cast<std::size_t>(ranks.attr("rank")),
                         nb::cast<std::vector<int>>(ranks.attr("descriptors"))));
}

}  // namespace shingle::python
