#include "mpi/connect.hpp"

#include <cstdlib>
#include <list>

#include "driver/launch.hpp"
#include "mpi/waiting.hpp"
#include "wire/channel.hpp"

namespace shingle::mpi {
namespace {

std::size_t size_of(MPI_Comm comm) {
  int size = 0;
  MPI_Comm_size(comm, &size);
  return static_cast<std::size_t>(size);
}

bool is_true(int (*question)(int*)) {
  int answer = 0;
  question(&answer);
  return answer != 0;
}

class MpiChannel final : public wire::Channel {
 public:
  explicit MpiChannel(MPI_Comm parent) : ranks_(size_of(parent)) {
    MPI_Comm_dup(parent, &comm_);
    // The caller's may return its errors, and nothing here could go on after one.
    MPI_Comm_set_errhandler(comm_, MPI_ERRORS_ARE_FATAL);
    MPI_Comm_rank(comm_, &rank_);
  }
  MpiChannel(const MpiChannel&) = delete;
  MpiChannel& operator=(const MpiChannel&) = delete;
  ~MpiChannel() override {
    if (!is_true(MPI_Finalized)) MPI_Comm_free(&comm_);
  }

  [[nodiscard]] std::size_t rank() const override { return static_cast<std::size_t>(rank_); }
  [[nodiscard]] std::size_t ranks() const override { return ranks_; }

  void send(std::size_t to, wire::Tag tag, std::shared_ptr<const wire::Bytes> message) override {
    // Single calls are handed out with no flush between them.
    while (sends_.size() > 2 * ranks() && is_done(sends_.front().request)) sends_.pop_front();
    Send& send = sends_.emplace_back(Send{{}, std::move(message)});
    MPI_Isend(send.message->data(), static_cast<int>(send.message->size()), MPI_BYTE,
              static_cast<int>(to), static_cast<int>(tag), comm_, &send.request);
  }

  void flush() override {
    for (; !sends_.empty(); sends_.pop_front()) finish(sends_.front().request);
  }

  [[nodiscard]] wire::Sender waiting(wire::Sender from, wire::Tag tag) override {
    return has_message(comm_, source_of(from), static_cast<int>(tag));
  }

  [[nodiscard]] std::size_t await(wire::Sender from, wire::Tag tag) override {
    return static_cast<std::size_t>(mpi::await(comm_, source_of(from), static_cast<int>(tag)));
  }

  [[nodiscard]] wire::Bytes receive(std::size_t from, wire::Tag tag) override {
    MPI_Status status;
    MPI_Probe(static_cast<int>(from), static_cast<int>(tag), comm_, &status);
    int size = 0;
    MPI_Get_count(&status, MPI_BYTE, &size);
    wire::Bytes message(static_cast<std::size_t>(size));
    MPI_Recv(message.data(), size, MPI_BYTE, status.MPI_SOURCE, status.MPI_TAG, comm_,
             MPI_STATUS_IGNORE);
    return message;
  }

  // On any other communicator MPICH has the others call exit(), which would pass for a model's.
  void abort() override { MPI_Abort(MPI_COMM_WORLD, 1); }

 private:
  struct Send {
    MPI_Request request;
    std::shared_ptr<const wire::Bytes> message;
  };

  static int source_of(wire::Sender from) {
    return from ? static_cast<int>(*from) : MPI_ANY_SOURCE;
  }

  MPI_Comm comm_ = MPI_COMM_NULL;
  int rank_ = 0;
  std::size_t ranks_;
  std::list<Send> sends_;
};

bool started_here = false;

void start_mpi() {
  driver::mpi_starting = true;
  const int code = MPI_Init(nullptr, nullptr);
  driver::mpi_starting = false;
  if (code != MPI_SUCCESS) throw std::runtime_error("MPI could not start");
  started_here = true;
  // A rank that exits with a failure must not wait for the others in MPI_Finalize.
  on_exit(
      [](int status, void* /*unused*/) {
        if (status == 0) disconnect();
      },
      nullptr);
}

}  // namespace

std::unique_ptr<engine::Transport> connect(std::optional<int> communicator) {
  if (!is_true(MPI_Initialized)) {
    driver::check_launch();
    if (!driver::needs_mpi()) return std::make_unique<engine::Solo>();
    const std::size_t size = driver::launch_size();
    start_mpi();
    if (size > 1 && size_of(MPI_COMM_WORLD) == 1) throw driver::foreign_launcher(size);
  }
  return wire::transport_over(
      std::make_unique<MpiChannel>(communicator ? MPI_Comm_f2c(*communicator) : MPI_COMM_WORLD));
}

void disconnect() {
  if (started_here && !is_true(MPI_Finalized)) MPI_Finalize();
}

}  // namespace shingle::mpi
