// Stands in for src/mpi/waiting.cpp under SimGrid, where a blocked rank costs nothing but each poll
// would have to be simulated. Real waits overshoot by at most 1/64 of their length, or 1 ms.
#include "mpi/waiting.hpp"

#include <chrono>
#include <ctime>

namespace shingle::mpi {

void finish(boost::mpi::request& request) { request.wait(); }

int await(const boost::mpi::communicator& comm, int from, int tag) {
  return from == boost::mpi::any_source ? comm.probe(from, tag).source() : from;
}

}  // namespace shingle::mpi

// SimGrid redirects clock_gettime() in what it compiles, but not inside the standard library.
std::chrono::steady_clock::time_point std::chrono::steady_clock::now() noexcept {
  timespec time{};
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time_point(seconds(time.tv_sec) + nanoseconds(time.tv_nsec));
}
