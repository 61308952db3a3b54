# Each study is the program shingle-NAME. CI builds and lints them, but does not run them.
add_custom_target(studies DEPENDS shingle_command)
file(GLOB sources CONFIGURE_DEPENDS studies/*.cpp)
foreach(source ${sources})
  get_filename_component(name ${source} NAME_WE)
  string(REPLACE _ - name shingle-${name})
  add_executable(${name} ${source})
  target_link_libraries(${name} PRIVATE shingle_truths)
  add_dependencies(studies ${name})
endforeach()

# Only to have them checked: simulated/build.sh compiles these for SimGrid.
set(MPI_CXX_SKIP_MPICXX ON)
find_package(MPI REQUIRED COMPONENTS CXX)
add_library(shingle_simulated OBJECT simulated/waiting.cpp simulated/workloads.cpp)
target_link_libraries(shingle_simulated PRIVATE shingle shingle_internal MPI::MPI_CXX)
