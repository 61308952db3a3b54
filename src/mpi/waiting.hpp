// MPI's own waits spin. These sleep instead.
#pragma once

#include <boost/mpi/communicator.hpp>
#include <list>

namespace shingle::mpi {

void finish(std::list<boost::mpi::request> requests);

/// Waits until a message can be received, and returns its sender.
[[nodiscard]] int await(const boost::mpi::communicator& comm, int from, int tag);

}  // namespace shingle::mpi
