find_package(Boost 1.74 REQUIRED COMPONENTS serialization)
# Asked for 3.4, Eigen 5 would say that it is not compatible.
find_package(Eigen3 REQUIRED NO_MODULE)
if(Eigen3_VERSION VERSION_LESS 3.4)
  message(FATAL_ERROR "shingle needs Eigen 3.4 or later, and found ${Eigen3_VERSION}")
endif()
find_package(fmt REQUIRED)
find_package(hwy 1.0 REQUIRED)
find_package(nlohmann_json 3.11 REQUIRED)
find_package(SQLite3 REQUIRED)
find_package(Threads REQUIRED)
find_package(ZLIB REQUIRED)
find_path(UTF8PROC_INCLUDE_DIR utf8proc.h REQUIRED)
find_library(UTF8PROC_LIBRARY utf8proc REQUIRED)
find_path(RANDOM123_INCLUDE_DIR Random123/philox.h REQUIRED)

# What the project's own code needs in order to include headers from src/.
add_library(shingle_internal INTERFACE)
target_include_directories(shingle_internal INTERFACE ${CMAKE_CURRENT_SOURCE_DIR}
                                                      ${PROJECT_SOURCE_DIR}/include)
target_include_directories(shingle_internal SYSTEM INTERFACE ${RANDOM123_INCLUDE_DIR}
                                                             ${UTF8PROC_INCLUDE_DIR})
target_link_libraries(shingle_internal INTERFACE Boost::headers Eigen3::Eigen fmt::fmt hwy::hwy
                                                 nlohmann_json::nlohmann_json)

# All of the library that needs no MPI. The Python module is made from the same objects.
add_library(shingle_engine OBJECT)
add_folders(shingle_engine base math math/simd math/stats math/mixtures math/bijectors model search
            cover update engine/protocol engine/worker engine/rules engine/layouts engine/coordinator samplers
            samplers/kernels samplers/nuts samplers/population samplers/rare samplers/stand_in comm
            io/tables io/summary store session)
target_link_libraries(shingle_engine PUBLIC shingle_internal Boost::serialization SQLite::SQLite3
                                            Threads::Threads ZLIB::ZLIB
                                            ${UTF8PROC_LIBRARY} ${CMAKE_DL_LIBS})

if(NOT SKBUILD)
  include(${PROJECT_SOURCE_DIR}/cmake/boost-mpi.cmake)
  add_library(shingle SHARED)
  add_folders(shingle comm/mpi frontends/library)
  add_library(shingle::shingle ALIAS shingle)
  target_compile_features(shingle PUBLIC cxx_std_20)
  target_include_directories(shingle PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                                            $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
  target_link_libraries(shingle PRIVATE $<BUILD_INTERFACE:shingle_engine> Boost::mpi MPI::MPI_CXX)
  set_target_properties(shingle PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION 0)
endif()

if(SHINGLE_COMMAND OR SHINGLE_PYTHON)
  find_package(CLI11 REQUIRED)
  find_package(netCDF REQUIRED)
  # Whoever links it brings the engine.
  add_library(shingle_cli STATIC)
  add_folders(shingle_cli frontends/loader frontends/export frontends/command ../apps/models
              ../apps/models/football ../apps/models/linear_gaussian ../apps/models/volatility)
  include(frontends/stan_adaptor/embed.cmake)
  target_include_directories(shingle_cli PUBLIC ${PROJECT_SOURCE_DIR}/apps)
  target_include_directories(shingle_cli PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/generated)
  target_compile_definitions(shingle_cli PRIVATE SHINGLE_VERSION="${PROJECT_VERSION}")
  target_link_libraries(shingle_cli PUBLIC shingle_internal
                                    PRIVATE CLI11::CLI11 netCDF::netcdf ${CMAKE_DL_LIBS})
endif()

if(SHINGLE_PYTHON)
  add_subdirectory(frontends/python)
endif()
