// Models that misbehave, launchers that do not match, and readers that stay.
#include <fmt/format.h>

#include <csignal>
#include <regex>

#include "store/store.hpp"
#include "support/checks.hpp"
#include "support/shell.hpp"

namespace shingle::test {
namespace {

class Mishaps : public InFolder {
 protected:
  static std::string misbehaving(const std::string& fault) {
    return fmt::format("run {} --config '{{\"{}\": 1}}' --seed 1 --out {} --resume",
                       plugin("faulty"), fault, fault);
  }
};

TEST_F(Mishaps, EachWayOutOfACallEndsTheJobAndNamesThePoint) {
  for (const int ranks : {0, 3}) {
    for (const auto& [fault, cause] :
         {std::pair("throw", "the solver gave up"), std::pair("exit", "called exit(0)"),
          std::pair("crash", "crashed with SIGSEGV")}) {
      const Exit exit = shingle(misbehaving(fault), ranks);
      EXPECT_EQ(exit.code, fault == std::string("crash") ? 128 + SIGSEGV : 1) << fault << ranks;
      EXPECT_THAT(exit.err, testing::HasSubstr(cause));
      std::smatch point;
      ASSERT_TRUE(std::regex_search(exit.err, point, std::regex(R"( at x\[1\]=([0-9.]+))")))
          << exit.err;
      EXPECT_GT(std::stod(point[1]), 2.5);
    }
    EXPECT_EQ(result("throw").status, Status::stopped);
    EXPECT_THAT(shingle("show exit").out, testing::HasSubstr("stopped"));
    expect(1, misbehaving("nowhere"), "no valid starting point", ranks);
  }
}

TEST_F(Mishaps, AModelMayChangeTheWorkingDirectory) {
  std::filesystem::create_directory(folder / "elsewhere");
  expect(0, misbehaving("chdir"));
  EXPECT_EQ(result("chdir").status, Status::met);
  EXPECT_TRUE(std::filesystem::is_empty(folder / "elsewhere"));
}

TEST_F(Mishaps, AHelperThatOutlivesTheRunLeavesItUnlocked) {
  write("linger", "");
  expect(0, misbehaving("fork"));
  expect(0, "update fork");
}

TEST_F(Mishaps, AnotherMpisLauncherIsRefusedBeforeAnythingIsWritten) {
  for (const char* surroundings : {"", "SLURM_STEP_ID=0 SLURM_STEP_NUM_TASKS=1"}) {
    const Exit exit =
        shell(fmt::format("env ASAN_OPTIONS=detect_leaks=0 mpiexec.mpich -n 2 env {} {}",
                          surroundings, command_line("run gamma --out run")));
    EXPECT_EQ(exit.code, 2);
    EXPECT_EQ(occurrences(exit.err, "belongs to another MPI"), 1U) << exit.err;
    EXPECT_FALSE(exists("run"));
  }
}

TEST_F(Mishaps, OnlySamplingOnSeveralRanksStartsMpi) {
  const auto script = [&](const std::string& text, int ranks) {
    const Exit exit =
        shingle(fmt::format("/bin/sh -c 'PATH={}/bin; {}'", SHINGLE_BINARY_DIR, text), ranks);
    EXPECT_EQ(exit.code, 0) << text << exit.err;
    return exit.out;
  };
  script("shingle run gamma --out one && shingle update one --accuracy 0.02", 1);
  EXPECT_EQ(
      occurrences(script("shingle run gamma --out two && shingle report two", 2), "report.html"),
      1U);
  EXPECT_THAT(script("test $OMPI_COMM_WORLD_RANK = 1 || shingle show two", 2),
              testing::HasSubstr("met"));
}

TEST_F(Mishaps, AnIdleReaderDelaysOnlyTheLastCheckpointAndIsNamed) {
  expect(0, "run gamma --seed 1 --out run");
  expect(0, "run gamma --seed 1 --out twin");
  const std::string tighter = " --accuracy 0.005 --checkpoint-every 0";
  expect(0, "update twin" + tighter);
  std::optional<store::Store> reader(folder / "run/run.sqlite");
  reader->hold();
  {
    Process stopped(folder, command_line("update run" + tighter));
    ASSERT_TRUE(eventually([&] { return occurrences(stopped.errors_so_far(), "is reading") > 0; }));
    kill(stopped.id(), SIGTERM);
    EXPECT_THAT(stopped.wait().err, testing::HasSubstr("could not be stored"));
  }
  Process patient(folder, command_line("update run" + tighter));
  ASSERT_TRUE(eventually([&] { return occurrences(patient.errors_so_far(), "bound met") > 0; }));
  reader.reset();
  EXPECT_EQ(patient.wait().code, 0);
  EXPECT_EQ(summary("run"), summary("twin"));
}

}  // namespace
}  // namespace shingle::test
