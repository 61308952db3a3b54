// MPI's own waits spin. These sleep instead.
#pragma once

#include <boost/mpi/communicator.hpp>
#include <optional>

namespace shingle::mpi {

void finish(boost::mpi::request& request);

/// The sender of a message that can be received now.
[[nodiscard]] inline std::optional<int> has_message(const boost::mpi::communicator& comm, int from,
                                                    int tag) {
  // Open MPI makes progress after it has looked, so a message shows only at the second probe.
  for (int look = 0; look < 2; ++look) {
    if (const auto status = comm.iprobe(from, tag)) return status->source();
  }
  return {};
}

/// Waits until a message can be received, and returns its sender.
[[nodiscard]] int await(const boost::mpi::communicator& comm, int from, int tag);

}  // namespace shingle::mpi
