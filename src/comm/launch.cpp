#include "comm/launch.hpp"

#include <cstdlib>
#include <optional>
#include <string>

namespace shingle::comm {
namespace {

std::string variable(const char* name) {
  const char* value = std::getenv(name);
  return value == nullptr ? "" : value;
}

bool is_set(const char* name) { return !variable(name).empty(); }

bool in_slurm_step() {
  // Slurm numbers its own interactive and batch steps from 2^32 - 6 up.
  return is_set("SLURM_STEP_ID") &&
         std::strtoull(variable("SLURM_STEP_ID").c_str(), nullptr, 10) < 0xFFFFFFF0U;
}

std::optional<std::size_t> stated_size() {
  for (const char* name :
       {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE", in_slurm_step() ? "SLURM_STEP_NUM_TASKS" : ""}) {
    if (const std::size_t size = std::strtoull(variable(name).c_str(), nullptr, 10); size > 0)
      return size;
  }
  return {};
}

}  // namespace

std::size_t launch_size() { return stated_size().value_or(1); }

bool launched() {
  return is_set("OMPI_COMM_WORLD_SIZE") || is_set("PMIX_RANK") ||
         (is_set("PMI_RANK") && !in_slurm_step());
}

bool needs_mpi() { return launched() && stated_size() != 1U; }

InputError foreign_launcher(std::size_t size) {
  return InputError{"the launcher started " + std::to_string(size) +
                    " ranks, but it belongs to another MPI than shingle was built with, so they "
                    "cannot find each other. Use the `mpirun` of shingle's own MPI, or build "
                    "shingle with this one"};
}

void check_launch() {
  if (launched()) return;
  // MPICH's launcher starts its ranks inside a step of one task for each node.
  if (is_set("MPI_LOCALNRANKS") && launch_size() > 1) throw foreign_launcher(launch_size());
  const std::string tasks = variable(in_slurm_step() ? "SLURM_STEP_NUM_TASKS" : "SLURM_NTASKS");
  if (std::strtol(tasks.c_str(), nullptr, 10) <= 1) return;
  if (in_slurm_step()) {
    throw InputError("srun started " + tasks + " tasks without PMIx, so they cannot find each " +
                     "other. Use `srun --mpi=pmix`, or `mpirun`");
  }
  throw InputError("this Slurm job has " + tasks + " tasks, but with no launcher only one would " +
                   "work. Put `srun --mpi=pmix` or `mpirun` in front (with `-n 1` for one rank)");
}

bool speaks_for_all() {
  for (const char* name : {"OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK", "SLURM_PROCID"}) {
    if (is_set(name)) return variable(name) == "0";
  }
  return true;
}

}  // namespace shingle::comm
