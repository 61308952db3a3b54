// Stands in for src/mpi/waiting.cpp under SimGrid, where a blocked rank costs nothing but each poll
// would have to be simulated. Real waits overshoot by at most 1/64 of their length, or 1 ms.
#include "mpi/waiting.hpp"

#include <chrono>
#include <ctime>

namespace shingle::mpi {

void finish(MPI_Request& request) { MPI_Wait(&request, MPI_STATUS_IGNORE); }

int await(MPI_Comm comm, int from, int tag) {
  if (from != MPI_ANY_SOURCE) return from;
  MPI_Status status;
  MPI_Probe(from, tag, comm, &status);
  return status.MPI_SOURCE;
}

}  // namespace shingle::mpi

// SimGrid redirects clock_gettime() in what it compiles, but not inside the standard library.
std::chrono::steady_clock::time_point std::chrono::steady_clock::now() noexcept {
  timespec time{};
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time_point(seconds(time.tv_sec) + nanoseconds(time.tv_nsec));
}
