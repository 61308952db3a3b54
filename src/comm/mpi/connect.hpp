#pragma once

#include <memory>
#include <optional>

#include "engine/worker/transport.hpp"

namespace shingle::mpi {

/// A transport over a private copy of the communicator with this Fortran handle, or of the world.
/// MPI is started only for several ranks and if nobody has started it, and is then ended at exit.
/// With no MPI at all, the transport has one rank.
[[nodiscard]] std::unique_ptr<engine::Transport> connect(std::optional<int> communicator = {});

/// Ends MPI if connect() started it. Every rank must call this, with no transport left.
void disconnect();

}  // namespace shingle::mpi
