// A model's calls are dear: none is made twice, however the run is cut up.
#include <csignal>
#include <numbers>
#include <set>
#include <sstream>

#include "support/checks.hpp"
#include "support/shell.hpp"

namespace shingle::test {
namespace {

class Calls : public InFolder {
 protected:
  struct Tally {
    std::int64_t densities = 0;
    std::int64_t repeats = 0;
  };

  [[nodiscard]] Tally tally() const {
    Tally found;
    std::set<std::string> seen;
    std::istringstream lines(exists("calls.log") ? read("calls.log") : "");
    for (std::string line; std::getline(lines, line);) {
      found.densities += line.starts_with("density") ? 1 : 0;
      found.repeats += seen.insert(line).second ? 0 : 1;
    }
    return found;
  }

  /// A call takes about 50, and 100 if its quantities are derived.
  [[nodiscard]] std::uintmax_t logged_bytes() const {
    return exists("calls.log") ? std::filesystem::file_size(folder / "calls.log") : 0;
  }

  void start_over() const {
    std::filesystem::remove_all(folder / "run");
    std::filesystem::remove(folder / "calls.log");
  }

  /// Sends the signal every so many bytes of the log, on changing numbers of ranks. Returns how
  /// often.
  [[nodiscard]] std::int64_t finish_despite(int signal, std::uintmax_t bytes,
                                            const std::string& more = "") const {
    for (int cuts = 0;; ++cuts) {
      const std::uintmax_t before = logged_bytes();
      const int ranks = cuts % 2 == 0 ? 0 : 3;
      Process process(folder, command_line(slow_job + more, ranks));
      EXPECT_TRUE(
          eventually([&] { return logged_bytes() > before + bytes || !process.running(); }));
      const auto victims = ranks == 0 ? std::vector{process.id()} : process.children();
      if (process.running() && !victims.empty()) kill(victims.front(), signal);
      const Exit exit = process.wait();
      if (exit.code == 3 || exit.code > 128) continue;
      EXPECT_EQ(exit.code, 0) << exit.err;
      return cuts;
    }
  }

  const std::string job = "run " + plugin("logged") + " --seed 1 --out run --resume";
  const std::string slow_job = job + R"( --config '{"pause": 0.0002}')";
  // To learn whether the density is noisy, a new run asks 12 starts twice, and 12 samples twice
  // more.
  static constexpr std::int64_t starts_repeated = 12;
  static constexpr std::int64_t repeats_at_start = starts_repeated + 24;
  static constexpr std::int64_t far_points = 8;
  // Each reopening checks the model's density at up to 64 points, and the quantities there.
  static constexpr std::int64_t repeats_in_reopening = std::int64_t{2} * 64;
};

TEST_F(Calls, AreAllCountedAndNoneIsRepeatedOnAnyNumberOfRanks) {
  std::string first;
  for (const int ranks : {0, 2, 3}) {
    start_over();
    expect(0, job, "", ranks);
    EXPECT_EQ(tally().repeats, repeats_at_start);
    EXPECT_EQ(tally().densities, result("run").counters.evaluations);
    if (ranks == 0) first = summary("run");
    EXPECT_TRUE(summary("run") == first);
  }
  EXPECT_EQ(result("run").kernel, "fitted");
  expect_near(result("run")["square"], 1);
  expect_evidence(result("run"), std::log(2 * std::numbers::pi));
}

TEST_F(Calls, ARareEventTakesEachOnceWhateverTheRanksAndStops) {
  const std::string rare = job + " --prob 'square>25' --relative-accuracy 0.1";
  expect(0, rare, "", 3);
  EXPECT_EQ(tally().repeats, repeats_at_start);
  EXPECT_EQ(tally().densities, result("run").counters.evaluations);
  expect_near(result("run")["P(square>25)"], std::erfc(5 / std::numbers::sqrt2));
  const std::string undisturbed = summary("run");
  start_over();
  EXPECT_GE(finish_despite(SIGUSR1, 500'000, " --prob 'square>25' --relative-accuracy 0.1"), 3);
  EXPECT_TRUE(summary("run") == undisturbed);

  EXPECT_THAT(shell("env FACTOR=0.7 " + command_line("update run --accuracy 0.03")).err,
              testing::HasSubstr("sought again"));
  expect_near(result("run")["P(square>25)"], std::erfc(5 / std::sqrt(1.4)));
}

TEST_F(Calls, ATighterBoundAddsToThoseMade) {
  expect(0, job);
  expect(0, "update run --accuracy 0.008 --evidence 0.002 --prob 'square>1'");
  EXPECT_LE(tally().repeats, repeats_at_start + repeats_in_reopening);
  EXPECT_LE(result("run").log_evidence.value_or(LogEvidence{0, 1}).mcse, 0.002);
  expect_near(result("run")["P(square>1)"], std::erfc(std::sqrt(0.5)));
}

TEST_F(Calls, SignalsAndKillsLoseOnlyTheLast) {
  expect(0, job);
  const std::string undisturbed = summary("run");
  start_over();
  const std::int64_t signals = finish_despite(SIGUSR1, 150'000);
  EXPECT_GE(signals, 3);
  EXPECT_LE(tally().repeats, repeats_at_start + repeats_in_reopening * signals);
  EXPECT_TRUE(summary("run") == undisturbed);

  start_over();
  EXPECT_GE(finish_despite(SIGKILL, 200'000), 2);
  EXPECT_TRUE(summary("run") == undisturbed);
}

TEST_F(Calls, AStepBudgetStopsTheFitWhichLaterGoesOn) {
  expect(3, job + " --max-steps 500", "--max-steps");
  EXPECT_EQ(tally().densities, 500 + 2 * starts_repeated + far_points);
  EXPECT_EQ(result("run").counters.evaluations, tally().densities);
  expect(0, "update run --max-steps 100000");
  EXPECT_LE(tally().repeats, repeats_at_start + repeats_in_reopening);
}

TEST_F(Calls, ADamagedJournalIsRefusedAndLeftUntouched) {
  expect(3, job + " --max-steps 500");
  ASSERT_EQ(shell("sqlite3 run/run.sqlite \"UPDATE calls SET entries = '[]'\"").code, 0);
  const std::string damaged = read("run/run.sqlite");
  expect(2, "update run --max-steps 100000", "fails its checksum");
  EXPECT_TRUE(read("run/run.sqlite") == damaged);
}

TEST_F(Calls, KeptValuesAreNotUsedOnceTheModelHasChanged) {
  expect(0, job);
  EXPECT_EQ(shell("env FACTOR=3 " + command_line("update run --accuracy 0.03")).code, 0);
  expect_near(result("run")["square"], 3);
  const Exit shifted = shell("env SHIFT=5 " + command_line("update run --accuracy 0.01"));
  EXPECT_THAT(shifted.err, testing::HasSubstr("changed by a constant"));
  expect_near(result("run")["square"], 1);
  expect_evidence(result("run"), 5 + std::log(2 * std::numbers::pi));
}

TEST_F(Calls, ProgressShowsThoseMadeAndTheTimeLeft) {
  const Exit exit = shingle(job + R"( --config '{"pause": 0.01}' --max-time 6)");
  EXPECT_THAT(exit.err,
              testing::ContainsRegex("fitting: [0-9,]+ calls, about [0-9]+ (s|min) left"));
}

}  // namespace
}  // namespace shingle::test
