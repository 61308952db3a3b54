#include "cli/commands.hpp"
#include "mpi/connect.hpp"

int main(int argc, char** argv) {
  using namespace shingle;
  return cli::main(argc, argv, {[] { return mpi::connect(); }, mpi::disconnect});
}
