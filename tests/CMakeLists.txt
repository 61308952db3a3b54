find_package(GTest REQUIRED)
find_package(rapidcheck REQUIRED)
set(MPI_CXX_SKIP_MPICXX ON)
find_package(MPI REQUIRED COMPONENTS CXX)
find_package(netCDF REQUIRED)
include(GoogleTest)

# Targets with exact answers, shared by the tests and the studies.
add_library(shingle_truths STATIC)
add_folders(shingle_truths truths)
target_include_directories(shingle_truths PUBLIC . ${PROJECT_SOURCE_DIR}/apps)
target_compile_definitions(shingle_truths PUBLIC SHINGLE_SOURCE_DIR="${PROJECT_SOURCE_DIR}"
                                                 SHINGLE_BINARY_DIR="${PROJECT_BINARY_DIR}")
target_link_libraries(shingle_truths PUBLIC shingle_cli shingle)

# The tutorial's listings, each of which starts with its file's name.
set(tutorial ${CMAKE_CURRENT_BINARY_DIR}/tutorial)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ../docs/tutorial.md)
file(READ ../docs/tutorial.md page)
foreach(name hospitals.cpp readmissions.cpp CMakeLists.txt)
  string(REGEX MATCH "(//|#) ${name}\n[^`]*" listing "${page}")
  file(CONFIGURE OUTPUT ${tutorial}/${name} CONTENT "${listing}" @ONLY)
endforeach()
add_executable(hospitals ${tutorial}/hospitals.cpp)
target_link_libraries(hospitals PRIVATE shingle)
shingle_add_plugin(readmissions ${tutorial}/readmissions.cpp)
file(READ ${tutorial}/readmissions.cpp listing)
string(REPLACE "total += " "total += 2 * " listing "${listing}")
file(CONFIGURE OUTPUT ${tutorial}/changed.cpp CONTENT "${listing}" @ONLY)
shingle_add_plugin(readmissions_changed ${tutorial}/changed.cpp)

foreach(name faulty future logged pointwise stan_like)
  shingle_add_plugin(${name} fixtures/${name}.cpp)
  target_compile_options(${name} PRIVATE -O1)
endforeach()
target_include_directories(stan_like PRIVATE ${PROJECT_SOURCE_DIR}/apps)
target_link_libraries(stan_like PRIVATE shingle_internal)
# Like a real BridgeStan library, it must not tell UBSan the types behind its opaque pointers.
target_compile_options(stan_like PRIVATE $<$<CXX_COMPILER_ID:Clang>:-fno-sanitize=function>)
add_library(late_rank MODULE fixtures/late_rank.cpp)
add_library(no_locks MODULE fixtures/no_locks.cpp)
add_executable(split_world fixtures/split_world.cpp)
target_link_libraries(split_world PRIVATE shingle MPI::MPI_CXX)

# These see the public headers alone, as a user's code does.
shingle_add_plugin(released_plugin promises/released_plugin.cpp)
add_executable(released_api promises/released_api.cpp)
target_include_directories(released_api PRIVATE .)
target_link_libraries(released_api PRIVATE shingle::shingle GTest::gmock_main MPI::MPI_CXX)
target_compile_options(released_api PRIVATE -O0)
# One of them starts Open MPI, which leaks.
gtest_discover_tests(released_api DISCOVERY_TIMEOUT 60
                     PROPERTIES TIMEOUT 900 ENVIRONMENT ASAN_OPTIONS=detect_leaks=0)

add_executable(shingle_tests)
add_folders(shingle_tests math simd stats io cover fit kernels engine engine/worker engine/control
            models support cli store export)
target_link_libraries(shingle_tests PRIVATE shingle_truths GTest::gmock_main rapidcheck netCDF::netcdf)
# The tests' own code is seldom the slow part of running them, but optimising it is of building them.
target_compile_options(shingle_tests PRIVATE -Og)
add_dependencies(shingle_tests shingle_command hospitals readmissions readmissions_changed faulty
                 future logged no_locks pointwise stan_like split_world periodic released_api released_plugin)

# `./dev test quick` leaves these out. List a test here if it takes more than about two seconds.
set(slow
    Audit.APlanet*
    Audit.FindsWhat*
    AuditStored.*
    AutomaticCover.AliasesStayRightAsRowsAreAdded
    Budget.Holds*
    Calls.ABudget*
    Calls.AnEmulat*
    Calls.ARareEvent*
    Calls.ProgressShows*
    Calls.SignalsAndKills*
    Carry.AWallThat*
    Command.AnyNumberOfRanksGivesTheSameSummary
    Command.AWaitingRankSleeps
    Command.BadUsageExitsTwoWithItsCauseOnceAndWritesNothing
    Command.ThePremierLeagueReplayMatchesTheReference
    Durability.*Killed*
    Durability.SignalsStopALongRound*
    EmulatedEvents.*
    Emulation.Each*
    QuantileErrors.HoldForAnEmulator
    Simulators.*
    Export.OddTeamNamesStayPlainText
    Fitted.EachBenchmarkTarget*
    Fitted.Many*
    Football.TheDefaultKernelAgreesWithThePapersOnASmallLeague
    Kernels.LogisticRegressionMatchesImportanceSampling
    Modes.AHiddenModeAsFarOutAsTheKnownOnesIsFound
    Modes.AModeInTheShadowOfHeavyTailsIsFound
    Modes.ThePeriodicExampleTracksItsAliases*
    Nuts.AnIllConditionedNormalIsRightInEveryDirection
    LongWork.*
    Mishaps.ACallThatHangs*
    Mishaps.AnIsolated*
    Mishaps.EachWayOut*
    Mishaps.AnIdleReader*
    Promise.AFunnelWithNoGradientOwnsUp
    Promise.TheNeckOfAFunnel*
    Quick/Calibration.*
    RareEvents.Each*
    RareEventsStored.*
    ReleasedCommands.EveryBuiltInModel*
    Update.NewDataPastTheStoredCutOff*
    Update.WeeklyDownloadsOfARealSeason*
    Volatility.DisneyMatchesTheReference
    Writers.ASecond*)
list(JOIN slow : slow)
set(discovery NO_PRETTY_VALUES DISCOVERY_TIMEOUT 60 PROPERTIES TIMEOUT 900)
gtest_discover_tests(shingle_tests TEST_FILTER -${slow}:StanPrograms.* ${discovery})
# One at a time, or a core would idle while the first compiles their program.
gtest_discover_tests(shingle_tests TEST_FILTER StanPrograms.* ${discovery} LABELS slow
                     RESOURCE_LOCK stan COST 50)
gtest_discover_tests(shingle_tests TEST_FILTER ${slow} ${discovery} LABELS slow)

# The library once more, against MPICH, for the same command to load in place of its own.
set(SHINGLE_MPICH_PREFIX "" CACHE PATH "Holds MPICH and a Boost.MPI for it, to test them too")
if(EXISTS ${SHINGLE_MPICH_PREFIX}/lib/libboost_mpi.so)
  add_library(shingle_mpich SHARED)
  add_folders(shingle_mpich ../src/comm/mpi ../src/frontends/library)
  target_include_directories(shingle_mpich SYSTEM BEFORE PRIVATE ${SHINGLE_MPICH_PREFIX}/include)
  target_compile_definitions(shingle_mpich PRIVATE MPICH_SKIP_MPICXX)
  target_link_libraries(shingle_mpich PRIVATE shingle_engine ${SHINGLE_MPICH_PREFIX}/lib/libmpi.so
                                              ${SHINGLE_MPICH_PREFIX}/lib/libboost_mpi.so)
  # CMake's own path would come with a warning that the prefix has a zlib too.
  target_link_options(shingle_mpich PRIVATE LINKER:-rpath,${SHINGLE_MPICH_PREFIX}/lib)
  set_target_properties(shingle_mpich PROPERTIES OUTPUT_NAME shingle SOVERSION 0 SKIP_BUILD_RPATH ON
                                                 LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/mpich)
  # Its Boost may need a newer C++ library than the system's.
  file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/mpich)
  file(CREATE_LINK ${SHINGLE_MPICH_PREFIX}/lib/libstdc++.so.6
       ${PROJECT_BINARY_DIR}/mpich/libstdc++.so.6 SYMBOLIC)
  add_dependencies(shingle_tests shingle_mpich)
  set(several_ranks Calls.AreAllCounted* Command.AnyNumberOfRanks* Durability.AKilledCover*
                    LongWork.DataLonger* Mishaps.ACallThatHangs* Mishaps.EachWayOut*)
  list(JOIN several_ranks : several_ranks)
  gtest_discover_tests(shingle_tests TEST_FILTER ${several_ranks} TEST_PREFIX Mpich. ${discovery}
                       LABELS slow ENVIRONMENT SHINGLE_TEST_MPICH=1)
endif()

# fuzz/run.sh builds it with libFuzzer. This is for the lint.
add_library(fuzzed_parsers OBJECT EXCLUDE_FROM_ALL fuzz/parsers.cpp)
target_link_libraries(fuzzed_parsers PRIVATE shingle_cli)

add_test(NAME Api.AMissingConstGetsAReadableError
         COMMAND ${CMAKE_CXX_COMPILER} -std=c++20 -fsyntax-only -I${PROJECT_SOURCE_DIR}/include
                 -x c++ ${CMAKE_CURRENT_SOURCE_DIR}/fixtures/not_const.txt)
set_tests_properties(Api.AMissingConstGetsAReadableError PROPERTIES
                     PASS_REGULAR_EXPRESSION "shingle: declare the model's log_density as")

if(SHINGLE_PYTHON)
  file(GLOB scripts CONFIGURE_DEPENDS python/test_*.py)
  foreach(script IN LISTS scripts)
    get_filename_component(name ${script} NAME_WE)
    add_test(NAME Python.${name} COMMAND ${Python_EXECUTABLE} -m pytest -q -rs ${script})
    set_tests_properties(Python.${name} PROPERTIES LABELS slow TIMEOUT 900 COST 30
                         ENVIRONMENT PYTHONPATH=${PROJECT_BINARY_DIR}/python)
  endforeach()
  set_tests_properties(Python.test_stan PROPERTIES RESOURCE_LOCK stan)
endif()

if(NOT SHINGLE_SANITIZE)
  foreach(way tree package)
    add_test(NAME Install.${way}
             COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/install/check.sh ${PROJECT_BINARY_DIR} ${way})
    set_tests_properties(Install.${way} PROPERTIES LABELS slow)
  endforeach()
  add_test(NAME Slurm.ShippedScriptsGiveTheOneRankResult
           COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/cluster/slurm.sh ${PROJECT_BINARY_DIR})
  set_tests_properties(Slurm.ShippedScriptsGiveTheOneRankResult PROPERTIES SKIP_RETURN_CODE 77
                                                                           TIMEOUT 600 COST 100 LABELS slow)
endif()
