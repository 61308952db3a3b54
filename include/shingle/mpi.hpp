// For programs that start MPI themselves. shingle works on a private copy of the communicator, and
// never ends MPI that it did not start.
#pragma once

#include <mpi.h>

#include <shingle/run.hpp>

namespace shingle {

template <class M>
Result run(M model, const Options& options, MPI_Comm communicator) {
  return detail::run(detail::loader_of(std::move(model)), {}, options, MPI_Comm_c2f(communicator));
}

template <class M>
Result run_on(const Inputs& inputs, const Options& options, MPI_Comm communicator) {
  return detail::run(detail::load<M>, inputs, options, MPI_Comm_c2f(communicator));
}

}  // namespace shingle
