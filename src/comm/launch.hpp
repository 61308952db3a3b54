// How this process was started.
#pragma once

#include <atomic>
#include <cstddef>

#include <shingle/types.hpp>

namespace shingle::comm {

/// Set during MPI_Init, so that a crash there is not blamed on the model.
inline std::atomic<bool> mpi_starting{false};

/// How many copies of it a launcher says that it started; 1 if none says so.
[[nodiscard]] std::size_t launch_size();

/// Whether mpirun or srun started it as a rank.
[[nodiscard]] bool launched();

/// False for a lone rank too. MPI starts only once in a launch, which may run several commands.
[[nodiscard]] bool needs_mpi();

/// For ranks that each find themselves alone.
[[nodiscard]] InputError foreign_launcher(std::size_t size);

/// Refuses, with the remedy, a Slurm launch that would abort in MPI_Init or run on one rank alone.
void check_launch();

/// Whether this task is the one to print an error that every task has found for itself.
[[nodiscard]] bool speaks_for_all();

}  // namespace shingle::comm
