#include "mpi/waiting.hpp"

#include "wire/channel.hpp"

namespace shingle::mpi {

void finish(MPI_Request& request) {
  wire::wait_until([&] { return is_done(request); });
}

int await(MPI_Comm comm, int from, int tag) {
  return *wire::wait_until([&] { return has_message(comm, from, tag); });
}

}  // namespace shingle::mpi
