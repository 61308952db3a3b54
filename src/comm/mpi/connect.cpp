#include "comm/mpi/connect.hpp"

#include <cstdlib>

#include "comm/launch.hpp"
#include "comm/mpi/channel.hpp"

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

bool started_here = false;

// A boost::mpi::environment would make the caller's own MPI errors silent, and wait for the other
// ranks after a failure.
void start_mpi() {
  comm::mpi_starting = true;
  const int code = MPI_Init(nullptr, nullptr);
  comm::mpi_starting = false;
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
    comm::check_launch();
    if (!comm::needs_mpi()) return std::make_unique<engine::Solo>();
    const std::size_t size = comm::launch_size();
    start_mpi();
    if (size > 1 && size_of(MPI_COMM_WORLD) == 1) throw comm::foreign_launcher(size);
  }
  return comm::transport_over(
      channel_over(communicator ? MPI_Comm_f2c(*communicator) : MPI_COMM_WORLD));
}

void disconnect() {
  if (started_here && !is_true(MPI_Finalized)) MPI_Finalize();
}

}  // namespace shingle::mpi
