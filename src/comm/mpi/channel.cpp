#include "comm/mpi/channel.hpp"

// CMake defines this, and Boost does so again with another value.
#undef OMPI_SKIP_MPICXX

#include <boost/mpi/communicator.hpp>
#include <boost/mpi/environment.hpp>
#include <chrono>
#include <list>
#include <thread>

namespace shingle::mpi {
namespace {

class BoostChannel final : public comm::Channel {
 public:
  explicit BoostChannel(MPI_Comm parent) : comm_(parent, boost::mpi::comm_duplicate) {
    // Boost would throw, but the other ranks could not go on without this one.
    MPI_Comm_set_errhandler(comm_, MPI_ERRORS_ARE_FATAL);
  }

  [[nodiscard]] std::size_t rank() const override { return rank_; }
  [[nodiscard]] std::size_t ranks() const override { return ranks_; }

  void send(std::size_t to, comm::Tag tag, std::shared_ptr<const comm::Bytes> message) override {
    // Single calls are handed out with no flush between them.
    while (sends_.size() > 2 * ranks_ && sends_.front().request.test()) sends_.pop_front();
    // As an array it takes one message and no copy.
    const auto request = comm_.isend(static_cast<int>(to), static_cast<int>(tag), message->data(),
                                     static_cast<int>(message->size()));
    sends_.push_back({request, std::move(message)});
  }

  void flush() override {
    for (; !sends_.empty(); sends_.pop_front())
      comm::wait_until([&] { return sends_.front().request.test(); });
  }

  [[nodiscard]] comm::Sender waiting(comm::Sender from, comm::Tag tag) override {
    const int source = from ? static_cast<int>(*from) : boost::mpi::any_source;
    // Open MPI makes progress after it has looked, so a message shows only at the second probe.
    for (int look = 0; look < 2; ++look) {
      if (const auto status = comm_.iprobe(source, static_cast<int>(tag)))
        return static_cast<std::size_t>(status->source());
    }
    return {};
  }

  [[nodiscard]] std::size_t await(comm::Sender from, comm::Tag tag) override {
    return *comm::wait_until([&] { return waiting(from, tag); });
  }

  [[nodiscard]] comm::Bytes receive(std::size_t from, comm::Tag tag) override {
    const auto status = comm_.probe(static_cast<int>(from), static_cast<int>(tag));
    const int size = status.count<char>().value();
    comm::Bytes message(static_cast<std::size_t>(size));
    comm_.recv(status.source(), status.tag(), message.data(), size);
    return message;
  }

  void abort() override {
    // MPICH's launcher drops what it has yet to read of a rank's output, such as the cause.
    std::this_thread::sleep_for(std::chrono::milliseconds(300));
    // On any communicator but the world MPICH has the others call exit(), which would pass for a
    // model's.
    boost::mpi::environment::abort(1);
  }

 private:
  struct Send {
    boost::mpi::request request;
    std::shared_ptr<const comm::Bytes> message;
  };

  boost::mpi::communicator comm_;
  std::size_t rank_ = static_cast<std::size_t>(comm_.rank());
  std::size_t ranks_ = static_cast<std::size_t>(comm_.size());
  std::list<Send> sends_;
};

}  // namespace

std::unique_ptr<comm::Channel> channel_over(MPI_Comm parent) {
  return std::make_unique<BoostChannel>(parent);
}

}  // namespace shingle::mpi
