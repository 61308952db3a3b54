// Models that misbehave, launchers that do not match, and readers that stay.
#include <fmt/format.h>

#include <csignal>
#include <numbers>
#include <regex>

#include "store/store.hpp"
#include "support/checks.hpp"
#include "support/shell.hpp"

namespace shingle::test {
namespace {

class Mishaps : public InFolder {
 protected:
  static std::string misbehaving(const std::string& fault, double above = 2.5,
                                 double below = 1e300) {
    return fmt::format(
        R"(run {0} --config '{{"{1}": 1, "above": {2}, "below": {3}, "dimension": 2}}' --seed 1 --out {1} --resume)",
        plugin("faulty"), fault, above, below);
  }

  /// MPICH's launcher may report the signal with which it ended the other ranks.
  static bool is_failure(int code) { return code == 1 || code == SIGKILL; }

  static void expect_point_above(const std::string& text, double least) {
    std::smatch point;
    ASSERT_TRUE(std::regex_search(text, point, std::regex(R"( at x\[1\]=([0-9.]+))"))) << text;
    EXPECT_GT(std::stod(point[1]), least);
  }
};

TEST_F(Mishaps, EachWayOutOfACallEndsTheJobAndNamesThePoint) {
  for (const int ranks : {0, 3}) {
    for (const auto& [fault, cause] :
         {std::pair("throw", "the solver gave up"), std::pair("exit", "called exit(0)"),
          std::pair("_exit", "called exit(0)"), std::pair("thread", "called exit(0)"),
          std::pair("crash", "crashed with SIGSEGV")}) {
      const Exit exit = shingle(misbehaving(fault), ranks);
      // Launchers differ in the code that they give a signal.
      EXPECT_TRUE(fault == std::string("crash") ? exit.code > 3 : is_failure(exit.code))
          << fault << ranks;
      EXPECT_THAT(exit.err, testing::HasSubstr("--isolate"));
      EXPECT_THAT(exit.err, testing::HasSubstr(cause));
      expect_point_above(exit.err, 2.5);
    }
    EXPECT_EQ(result("throw").status, Status::stopped);
    EXPECT_THAT(shingle("show exit").out, testing::HasSubstr("stopped"));
    expect(1, misbehaving("nowhere"), "no valid starting point", ranks);
  }
}

TEST_F(Mishaps, ACallThatHangsIsNamedAndEndsWithTheRun) {
  Process limited(folder, command_line(misbehaving("hang", 4.5) + " --max-time 1", 2));
  std::filesystem::create_directory(folder / "alone");
  Process alone(folder / "alone", command_line(misbehaving("hang", 4.5)));
  ASSERT_TRUE(eventually([&] { return occurrences(alone.errors_so_far(), "not returned") > 0; }));
  EXPECT_TRUE(alone.running());
  kill(alone.id(), SIGTERM);
  for (Process* process : {&limited, &alone}) {
    ASSERT_TRUE(eventually([&] { return !process->running(); }));
    const Exit exit = process->wait();
    EXPECT_TRUE(is_failure(exit.code)) << exit.code;
    EXPECT_THAT(exit.err, testing::HasSubstr("the run must stop"));
    expect_point_above(exit.err, 4.5);
  }
  EXPECT_THAT(shingle("show hang").out, testing::HasSubstr("stopped"));
}

TEST_F(Mishaps, ABudgetEndsTheSearchForAStart) {
  expect(3, misbehaving("nowhere") + " --kernel random-walk --max-calls 300", "--max-calls");
  EXPECT_FALSE(result("nowhere").best || result("nowhere").estimates[0].mean);
  expect(1, misbehaving("nowhere") + " --kernel random-walk", "no valid starting point");
}

TEST_F(Mishaps, AnIsolatedModelThatFailsFarOutIsMetAndRight) {
  for (const std::string fault : {"crash", "exit", "throw", "hang"}) {
    // A new process for each of the fit's far draws would only make the test slow.
    const std::string job = misbehaving(fault, 4.5, fault == "throw" ? 1e300 : 5) +
                            (fault == "hang" ? " --call-limit 0.05" : " --isolate");
    std::string alone;
    for (const int ranks : {0, 2}) {
      std::filesystem::remove_all(folder / fault);
      expect(0, job, "", ranks);
      const Result found = result(fault);
      expect_near(found["x[1]"], 0);
      expect_near(found["x[2]"], 0);
      EXPECT_GT(found.counters.failures, 0);
      EXPECT_EQ(found.counters.rejections, found.counters.failures);
      ASSERT_THAT(found.warnings,
                  mentions(fmt::format("failed at {} points", found.counters.failures)));
      if (fault == "hang") continue;  // a busy machine can hold up any call
      expect_point_above(found.warnings[0], 4.5);
      if (ranks == 0) alone = summary(fault);
      EXPECT_EQ(summary(fault), alone);
    }
  }
  // The stored run keeps the option.
  expect(0, "update crash --accuracy 0.01");
}

TEST_F(Mishaps, AnIsolatedModelThatFailsOnRealMassIsNotMet) {
  for (const auto& [fault, above, options] :
       {std::tuple("throw", 1.0, ""), std::tuple("throw", 1.0, " --kernel random-walk"),
        std::tuple("throw", 2.3, " --cover quantiles:2"),
        std::tuple("throw", 4.5, " --prob 'x[1]>4.2' --relative-accuracy 0.05")}) {
    std::filesystem::remove_all(folder / fault);
    expect(3, misbehaving(fault, above) + " --isolate" + options, "may hold real mass", 2);
    EXPECT_EQ(result(fault).status, Status::unreliable);
    EXPECT_FALSE(result(fault)["x[1]"].mcse);
  }
}

TEST_F(Mishaps, IsolationChangesNoBitOfAModelThatNeverFails) {
  for (const std::string job :
       {"gamma", "volatility --example --until 2024-01-20 --from 10 --every 100 --accuracy 0.05"}) {
    for (const char* name : {"plain", "apart"}) std::filesystem::remove_all(folder / name);
    expect(0, "run " + job + " --seed 1 --out plain");
    expect(0, "run " + job + " --seed 1 --out apart --isolate");
    EXPECT_EQ(summary("plain"), summary("apart"));
  }
}

TEST_F(Mishaps, ANoisyDensityIsMetOnlyOnceItIsDeclaredUnbiased) {
  expect(3, misbehaving("noise", 0), "say so with --unbiased");
  EXPECT_LT(result("noise").counters.evaluations, 100);
  expect(0, "update noise --unbiased");
  expect(0, "update noise --accuracy 0.01");
  EXPECT_THAT(result("noise").warnings, mentions("the log density is noisy"));
  // The noise multiplies the density of one half by exp(1/2), on average.
  expect_near(result("noise")["x[1]"], std::tanh(0.25) * std::sqrt(2 / std::numbers::pi));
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
