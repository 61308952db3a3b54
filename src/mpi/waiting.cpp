#include "mpi/waiting.hpp"

#include "wire/channel.hpp"

namespace shingle::mpi {

void finish(boost::mpi::request& request) {
  wire::wait_until([&] { return request.test(); });
}

int await(const boost::mpi::communicator& comm, int from, int tag) {
  return *wire::wait_until([&] { return has_message(comm, from, tag); });
}

}  // namespace shingle::mpi
