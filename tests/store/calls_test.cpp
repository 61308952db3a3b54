// A model's calls are dear: none is made twice, however the run is cut up.
#include <csignal>
#include <numbers>
#include <regex>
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

TEST_F(Calls, ProgressShowsThoseMadeAndNoTimeLeftUntilItIsKnown) {
  const Exit exit = shingle(job + R"( --config '{"pause": 0.01}' --max-time 4)");
  const std::regex calls(": ([0-9]+) calls");
  std::vector<int> counts;
  for (std::sregex_iterator at(exit.err.begin(), exit.err.end(), calls), end; at != end; ++at)
    counts.push_back(std::stoi(at->str(1)));
  EXPECT_GE(counts.size(), 2U);
  EXPECT_EQ(std::ranges::adjacent_find(counts, std::greater_equal()), counts.end()) << exit.err;
  EXPECT_THAT(exit.err, testing::Not(testing::HasSubstr("left")));
}

TEST_F(Calls, ShowGivesProvisionalFiguresDuringARun) {
  const Process process(folder, command_line(slow_job + " --kernel random-walk --accuracy 1e-3"));
  EXPECT_TRUE(
      eventually([&] { return exists("run/summary.json") && result("run").estimates[0].q975; }));
  const Result now = result("run");
  EXPECT_TRUE(now.status == Status::running && now.provisional && now.best &&
              !now.estimates[0].mcse);
  EXPECT_THAT(shingle("show run").out, testing::HasSubstr("provisional"));
}

TEST_F(Calls, SmallBudgetsOfUpdatesAddUpToARun) {
  expect(3, job + " --kernel fitted --max-calls 3000", "--max-calls");
  for (int updates = 0; result("run").status != Status::met; ++updates) {
    ASSERT_LT(updates, 20);
    const std::int64_t before = tally().densities;
    static_cast<void>(shingle("update run --max-calls 1000"));
    EXPECT_LE(tally().densities, before + 1000);
  }
  expect_near(result("run")["square"], 1);
}

TEST_F(Calls, AnEmulatorGoesOnFromEveryCallOfSmallBudgets) {
  expect(3, job + " --max-calls 150", "--max-calls");
  std::int64_t updates = 0;
  while (result("run").status != Status::met) {
    ASSERT_LT(++updates, 20);
    const std::int64_t before = tally().densities;
    static_cast<void>(shingle("update run --max-calls 250"));
    EXPECT_LE(tally().densities, before + 250);
  }
  EXPECT_EQ(result("run").kernel, "emulated");
  EXPECT_LE(tally().repeats, repeats_at_start + repeats_in_reopening * updates);
  expect_near(result("run")["square"], 1);
}

TEST_F(Calls, AnEmulatorGivesTheSameBitsWhateverTheRanksAndStops) {
  const std::string budget = " --max-calls 3000";
  expect(0, job + budget);
  const std::string alone = summary("run");
  for (const int signal : {SIGUSR1, SIGKILL}) {
    start_over();
    EXPECT_GE(finish_despite(signal, 25'000, budget), 2);
    EXPECT_EQ(summary("run"), alone);
  }
}

TEST_F(Calls, AnEmulatorFollowsNewQuestionsAndAChangedModelWithinItsBudget) {
  expect(0, job + " --max-calls 3000");
  const auto update = [&](const std::string& change, const std::string& more) {
    const std::uintmax_t before = logged_bytes();
    const Exit exit =
        shell("env " + change + " " + command_line("update run --max-calls 3000" + more));
    EXPECT_EQ(exit.code, 0) << exit.err;
    EXPECT_LT(logged_bytes(), before + 3000 * 110UL);
    EXPECT_EQ(result("run").kernel, "emulated");
  };
  update("FACTOR=1", " --prob 'square>1' --accuracy-sd 0.015");
  expect_near(result("run")["P(square>1)"], std::erfc(std::sqrt(0.5)));
  update("FACTOR=3", "");
  expect_near(result("run")["square"], 3);
  update("SHIFT=5", "");
  expect_near(result("run")["square"], 1);
  expect_evidence(result("run"), 5 + std::log(2 * std::numbers::pi));
}

TEST_F(Calls, ABudgetThatCannotPayForReopeningIsRefused) {
  expect(0, job + " --kernel random-walk");
  const std::string stored = summary("run");
  expect(2, "update run --max-calls 10", "to reopen");
  expect(2, "update run --max-calls 100 --prob 'square>2'", "to reopen");
  EXPECT_EQ(summary("run"), stored);
}

TEST_F(Calls, ABudgetHoldsForAModelsOwnKernel) {
  for (const int budget : {20, 48, 330, 2000}) {
    start_over();
    expect(3, "run football --example --seed 1 --out run --max-calls " + std::to_string(budget));
    EXPECT_LE(result("run").counters.calls, budget);
  }
}

TEST_F(Calls, AFinishedReplayKeepsItsDrawsIfATighterBoundIsCutShort) {
  expect(0, "run linear-gaussian --example --seed 1 --out run");
  expect(3, "update run --accuracy 1e-5 --max-calls 2000");
  EXPECT_TRUE(result("run").estimates[0].q975);
  expect(0, "export run draws.csv");
}

TEST_F(Calls, ABudgetGivesTheSameBitsWhateverTheRanksAndStops) {
  for (const std::string more :
       {" --kernel fitted", " --kernel random-walk", " --cover quantiles:3"}) {
    const std::string limits = more + " --accuracy 2e-3 --max-calls 9000";
    start_over();
    expect(3, job + limits, "--max-calls");
    const std::string alone = summary("run");
    start_over();
    expect(3, job + limits, "--max-calls", 3);
    EXPECT_LE(tally().densities, 9000);
    EXPECT_EQ(summary("run"), alone) << more;
    start_over();
    int stops = 0;
    while (shingle(slow_job + limits + " --max-time " + std::to_string(0.3 * (stops + 1)))
               .err.find("--max-calls") == std::string::npos)
      ASSERT_LT(++stops, 12);
    EXPECT_GE(stops, 1);
    EXPECT_EQ(summary("run"), alone) << more;
  }
}

}  // namespace
}  // namespace shingle::test
