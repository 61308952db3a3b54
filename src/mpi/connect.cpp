#include "mpi/connect.hpp"

#include <boost/mpi/communicator.hpp>
#include <boost/mpi/environment.hpp>
#include <cstdlib>
#include <list>

#include "driver/launch.hpp"
#include "mpi/waiting.hpp"
#include "wire/channel.hpp"

namespace shingle::mpi {
namespace {

class MpiChannel final : public wire::Channel {
 public:
  explicit MpiChannel(MPI_Comm parent) : comm_(parent, boost::mpi::comm_duplicate) {}

  [[nodiscard]] std::size_t rank() const override { return static_cast<std::size_t>(comm_.rank()); }
  [[nodiscard]] std::size_t ranks() const override {
    return static_cast<std::size_t>(comm_.size());
  }

  void send(std::size_t to, wire::Tag tag, std::shared_ptr<const wire::Bytes> message) override {
    // Single calls are handed out with no flush between them.
    while (sends_.size() > 2 * ranks() && sends_.front().request.test()) sends_.pop_front();
    sends_.push_back({comm_.isend(static_cast<int>(to), static_cast<int>(tag), *message), message});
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
    wire::Bytes message;
    comm_.recv(static_cast<int>(from), static_cast<int>(tag), message);
    return message;
  }

  void abort() override { comm_.abort(1); }

 private:
  struct Send {
    boost::mpi::request request;
    std::shared_ptr<const wire::Bytes> message;
  };

  static int source_of(wire::Sender from) {
    return from ? static_cast<int>(*from) : boost::mpi::any_source;
  }

  boost::mpi::communicator comm_;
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
  if (!boost::mpi::environment::initialized()) {
    driver::check_launch();
    if (!driver::needs_mpi()) return std::make_unique<engine::Solo>();
    const std::size_t size = driver::launch_size();
    start_mpi();
    if (size > 1 && boost::mpi::communicator().size() == 1) throw driver::foreign_launcher(size);
  }
  return wire::transport_over(
      std::make_unique<MpiChannel>(communicator ? MPI_Comm_f2c(*communicator) : MPI_COMM_WORLD));
}

void disconnect() {
  if (started_here && !boost::mpi::environment::finalized()) MPI_Finalize();
}

}  // namespace shingle::mpi
