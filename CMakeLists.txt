cmake_minimum_required(VERSION 3.22)
project(shingle VERSION 0.1.0 DESCRIPTION "Rolling MCMC and decomposition sampling over MPI"
        LANGUAGES C CXX)

option(SHINGLE_COMMAND "Build the shingle command" ON)
option(SHINGLE_TESTS "Build the tests, examples and studies" OFF)
option(SHINGLE_WERROR "Treat warnings as errors" OFF)
set(SHINGLE_SANITIZE "" CACHE STRING "Sanitizers, such as address,undefined")

include(GNUInstallDirs)
include(cmake/settings.cmake)
include(cmake/shingle-plugin.cmake)

add_subdirectory(src)
if(SHINGLE_COMMAND)
  add_subdirectory(apps)
endif()
if(SHINGLE_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
if(PROJECT_IS_TOP_LEVEL)
  include(cmake/install.cmake)
endif()
