# Only to have them checked: simulated/build.sh compiles these for SimGrid.
set(MPI_CXX_SKIP_MPICXX ON)
find_package(MPI REQUIRED COMPONENTS CXX)
add_library(shingle_simulated OBJECT simulated/channel.cpp simulated/guards.cpp
                                     simulated/workloads.cpp)
target_link_libraries(shingle_simulated PRIVATE shingle shingle_internal MPI::MPI_CXX)
target_include_directories(shingle_simulated PRIVATE ${PROJECT_SOURCE_DIR}/tests)
