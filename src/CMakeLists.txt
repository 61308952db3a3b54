set(MPI_CXX_SKIP_MPICXX ON)
find_package(MPI REQUIRED COMPONENTS CXX)
find_package(Boost 1.74 REQUIRED COMPONENTS mpi serialization)
find_package(Eigen3 3.4 REQUIRED)
find_package(fmt REQUIRED)
find_package(hwy 1.0 REQUIRED)
find_package(nlohmann_json 3.11 REQUIRED)
find_package(SQLite3 REQUIRED)
find_package(ZLIB REQUIRED)
find_path(RANDOM123_INCLUDE_DIR Random123/philox.h REQUIRED)

# What the project's own code needs in order to include headers from src/.
add_library(shingle_internal INTERFACE)
target_include_directories(shingle_internal INTERFACE ${CMAKE_CURRENT_SOURCE_DIR})
target_include_directories(shingle_internal SYSTEM INTERFACE ${RANDOM123_INCLUDE_DIR})
target_link_libraries(shingle_internal INTERFACE Boost::headers Eigen3::Eigen fmt::fmt hwy::hwy
                                                 nlohmann_json::nlohmann_json)

add_library(shingle SHARED)
add_folders(shingle simd+stats+io cover kernels fit rare carry engine/target+engine/worker engine/control
            engine/covers engine/coordinator mpi report+store+driver)
add_library(shingle::shingle ALIAS shingle)
target_compile_features(shingle PUBLIC cxx_std_20)
target_include_directories(shingle PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                                          $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(shingle PRIVATE $<BUILD_INTERFACE:shingle_internal> MPI::MPI_CXX Boost::mpi
                                      Boost::serialization SQLite::SQLite3 ZLIB::ZLIB
                                      ${CMAKE_DL_LIBS})
set_target_properties(shingle PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION 0)

if(SHINGLE_COMMAND)
  find_package(CLI11 REQUIRED)
  find_package(netCDF REQUIRED)
  add_library(shingle_cli STATIC)
  add_folders(shingle_cli models loader+export cli)
  include(stan_adaptor/embed.cmake)
  target_include_directories(shingle_cli PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/generated)
  target_compile_definitions(shingle_cli PRIVATE SHINGLE_VERSION="${PROJECT_VERSION}")
  target_link_libraries(shingle_cli PUBLIC shingle shingle_internal
                                    PRIVATE CLI11::CLI11 netCDF::netcdf ${CMAKE_DL_LIBS})
endif()
