#pragma once

#include <mpi.h>

#include <memory>

#include "comm/channel.hpp"

namespace shingle::mpi {

/// Over a private copy of the communicator. Every rank of it must call this.
[[nodiscard]] std::unique_ptr<comm::Channel> channel_over(MPI_Comm parent);

}  // namespace shingle::mpi
