#include "comm/mpi/connect.hpp"
#include "frontends/command/commands.hpp"

int main(int argc, char** argv) {
  using namespace shingle;
  return cli::main(argc, argv, {[] { return mpi::connect(); }, mpi::disconnect});
}
