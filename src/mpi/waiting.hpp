// MPI's own waits spin. These sleep instead.
#pragma once

#include <mpi.h>

#include <optional>

namespace shingle::mpi {

[[nodiscard]] inline bool is_done(MPI_Request& request) {
  int done = 0;
  MPI_Test(&request, &done, MPI_STATUS_IGNORE);
  return done != 0;
}

void finish(MPI_Request& request);

/// The sender of a message that can be received now.
[[nodiscard]] inline std::optional<int> has_message(MPI_Comm comm, int from, int tag) {
  // Open MPI makes progress after it has looked, so a message shows only at the second probe.
  for (int look = 0; look < 2; ++look) {
    int found = 0;
    MPI_Status status;
    MPI_Iprobe(from, tag, comm, &found, &status);
    if (found != 0) return status.MPI_SOURCE;
  }
  return {};
}

/// Waits until a message can be received, and returns its sender.
[[nodiscard]] int await(MPI_Comm comm, int from, int tag);

}  // namespace shingle::mpi
