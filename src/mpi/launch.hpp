// How this process was started.
#pragma once

namespace shingle::mpi {

/// Whether mpirun or srun started it as a rank. If not, MPI is never initialised.
[[nodiscard]] bool launched();

/// Refuses, with the remedy, a Slurm launch that would abort in MPI_Init or run on one rank alone.
void check_launch();

/// Whether this task is the one to print an error that every task has found for itself.
[[nodiscard]] bool speaks_for_all();

}  // namespace shingle::mpi
