// Stands in for src/comm/mpi/channel.cpp under SimGrid, for which no Boost.MPI is packaged. It
// blocks where that polls, since a blocked rank costs nothing here but each poll would have to be
// simulated. Real waits overshoot by at most 1/64 of their length, or 1 ms.
#include "comm/mpi/channel.hpp"

#include <chrono>
#include <ctime>
#include <list>

namespace shingle::mpi {
namespace {

class SimulatedChannel final : public comm::Channel {
 public:
  explicit SimulatedChannel(MPI_Comm parent) {
    MPI_Comm_dup(parent, &comm_);
    MPI_Comm_rank(comm_, &rank_);
    MPI_Comm_size(comm_, &ranks_);
  }
  SimulatedChannel(const SimulatedChannel&) = delete;
  SimulatedChannel& operator=(const SimulatedChannel&) = delete;
  ~SimulatedChannel() override { MPI_Comm_free(&comm_); }

  [[nodiscard]] std::size_t rank() const override { return static_cast<std::size_t>(rank_); }
  [[nodiscard]] std::size_t ranks() const override { return static_cast<std::size_t>(ranks_); }

  void send(std::size_t to, comm::Tag tag, std::shared_ptr<const comm::Bytes> message) override {
    MPI_Isend(message->data(), static_cast<int>(message->size()), MPI_BYTE, static_cast<int>(to),
              static_cast<int>(tag), comm_, &requests_.emplace_back());
    messages_.push_back(std::move(message));
  }

  void flush() override {
    for (MPI_Request& request : requests_) MPI_Wait(&request, MPI_STATUS_IGNORE);
    requests_.clear();
    messages_.clear();
  }

  [[nodiscard]] comm::Sender waiting(comm::Sender from, comm::Tag tag) override {
    const int source = from ? static_cast<int>(*from) : MPI_ANY_SOURCE;
    for (int look = 0; look < 2; ++look) {
      int found = 0;
      MPI_Status status;
      MPI_Iprobe(source, static_cast<int>(tag), comm_, &found, &status);
      if (found != 0) return static_cast<std::size_t>(status.MPI_SOURCE);
    }
    return {};
  }

  [[nodiscard]] std::size_t await(comm::Sender from, comm::Tag tag) override {
    return from ? *from : static_cast<std::size_t>(probe(MPI_ANY_SOURCE, tag).MPI_SOURCE);
  }

  [[nodiscard]] comm::Bytes receive(std::size_t from, comm::Tag tag) override {
    MPI_Status status = probe(static_cast<int>(from), tag);
    int size = 0;
    MPI_Get_count(&status, MPI_BYTE, &size);
    comm::Bytes message(static_cast<std::size_t>(size));
    MPI_Recv(message.data(), size, MPI_BYTE, status.MPI_SOURCE, status.MPI_TAG, comm_,
             MPI_STATUS_IGNORE);
    return message;
  }

  void abort() override { MPI_Abort(comm_, 1); }

 private:
  [[nodiscard]] MPI_Status probe(int source, comm::Tag tag) const {
    MPI_Status status;
    MPI_Probe(source, static_cast<int>(tag), comm_, &status);
    return status;
  }

  MPI_Comm comm_ = MPI_COMM_NULL;
  int rank_ = 0;
  int ranks_ = 0;
  std::list<MPI_Request> requests_;
  std::vector<std::shared_ptr<const comm::Bytes>> messages_;
};

}  // namespace

std::unique_ptr<comm::Channel> channel_over(MPI_Comm parent) {
  return std::make_unique<SimulatedChannel>(parent);
}

}  // namespace shingle::mpi

// SimGrid redirects clock_gettime() in what it compiles, but not inside the standard library.
std::chrono::steady_clock::time_point std::chrono::steady_clock::now() noexcept {
  timespec time{};
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time_point(seconds(time.tv_sec) + nanoseconds(time.tv_nsec));
}
