# Finds MPI, and a Boost.MPI that was made for it.

set(MPI_CXX_SKIP_MPICXX ON)
find_package(MPI REQUIRED COMPONENTS CXX)
find_package(Boost 1.74 REQUIRED COMPONENTS mpi serialization)

include(CheckCXXSourceCompiles)
include(CMakePushCheckState)
cmake_push_check_state(RESET)
set(CMAKE_REQUIRED_LIBRARIES Boost::mpi Boost::serialization MPI::MPI_CXX)
# Open MPI and MPICH give a communicator different types, so this links only if they agree.
check_cxx_source_compiles(
  "#include <boost/mpi/communicator.hpp>
   int main() { return boost::mpi::communicator(MPI_COMM_WORLD, boost::mpi::comm_attach).rank(); }"
  SHINGLE_BOOST_MPI_FITS)
cmake_pop_check_state()
if(NOT SHINGLE_BOOST_MPI_FITS)
  unset(SHINGLE_BOOST_MPI_FITS CACHE)
  message(FATAL_ERROR "The Boost.MPI in ${Boost_DIR} does not link with ${MPI_CXX_COMPILER} and "
                      "${CMAKE_CXX_COMPILER}. Load a Boost module that was made for both, or name "
                      "one with -DBoost_ROOT=DIR in a new build folder. Debian's is for Open MPI, "
                      "and conda-forge's for its own MPICH and compiler.")
endif()
