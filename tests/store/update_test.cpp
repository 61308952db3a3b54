#include <csignal>
#include <numbers>

#include "base/dates.hpp"
#include "models/football/football.hpp"
#include "support/league.hpp"
#include "support/shell.hpp"
#include "truths/laws.hpp"
#include "truths/runs.hpp"

namespace shingle::test {
namespace {

std::string first_lines(const std::string& text, std::size_t lines) {
  std::size_t end = 0;
  while (lines-- > 0) end = text.find('\n', end) + 1;
  return text.substr(0, end);
}

class Update : public InFolder {
 protected:
  /// The header and so many matches of the simulated league.
  static std::string league(std::size_t matches) {
    return first_lines(football::example_results(), matches + 1);
  }

  void expect_like_a_fresh_run(const std::string& files) const {
    std::filesystem::remove_all(folder / "fresh");
    expect(0, "run football --seed 2 --out fresh --data " + files);
    const Result updated = result("run");
    const Result fresh = result("fresh");
    EXPECT_EQ(updated.counters.observations, fresh.counters.observations);
    for (const Estimate& estimate : fresh.estimates)
      expect_near(updated[estimate.name], *estimate.mean, *estimate.mcse);
  }

  [[nodiscard]] std::string everything() const {
    return read("run/run.sqlite") + read("run/summary.json") + read("run/history.jsonl");
  }
};

TEST_F(Update, TakesNewCorrectedAndWithdrawnResults) {
  write("league.csv", league(384));  // only eight of the new season's teams have played
  expect(0, "run football --data league.csv --seed 1 --out run");
  EXPECT_THAT(result("run").warnings, mentions("looks incomplete"));
  std::string text = league(600);
  for (const int edit : {0, 1, 2}) {
    if (edit == 1) text.replace(text.size() - 4, 3, "7,0");
    if (edit == 2) text = league(590);
    write("league.csv", text);
    expect(0, "update run --data ./league.csv", "", edit);
    expect_like_a_fresh_run("league.csv");
  }
  write("later.csv", league(620));
  expect(0, "update run --data later.csv");
  expect_like_a_fresh_run("later.csv");
  EXPECT_EQ(occurrences(read("run/history.jsonl"), "\n"), 5U);
}

TEST_F(Update, WithNothingNewChangesNothing) {
  write("league.csv", league(500));
  write("copy.csv", "\xEF\xBB\xBF" + league(450));
  expect(0, "run football --data league.csv --seed 1 --out run");
  const std::string before = everything();
  expect(3, "update run --max-time 0.000001");
  for (const char* command :
       {"update run", "update run --data league.csv", "update run --data copy.csv",
        "run football --data league.csv --seed 1 --out run --resume"}) {
    expect(0, command, "", 2);
    EXPECT_TRUE(everything() == before) << command;
  }
  write("league.csv", league(500) + "2022-01-01,Ash,Oak,one,0\n");
  expect(2, "update run --data league.csv", "league.csv:502: 'one'");
  expect(2, "run football --data copy.csv --out run", "already holds a run");
  expect(2, "run football --data copy.csv --seed 2 --out run --resume", "another --seed");
  expect(2, "run gamma --out run --resume", "another model");
  EXPECT_TRUE(everything() == before);
}

TEST_F(Update, MeetsATighterBoundAndFinishesAStoppedRun) {
  expect(3, "run gamma --accuracy 0.01 --max-steps 9000 --seed 1 --out run", "--max-steps");
  EXPECT_EQ(result("run").status, Status::stopped);
  expect(0, "update run");
  expect(0, "update run --accuracy 0.005 --prob 'x[1]>4'");
  EXPECT_LE(result("run")["x[1]"].mcse, 0.005);
  expect_near(result("run")["x[1]"], 4);
  EXPECT_TRUE(result("run")["P(x[1]>4)"].mcse);
  EXPECT_EQ(occurrences(read("run/history.jsonl"), "\n"), 1U);
}

TEST_F(Update, NewDataPastTheStoredCutOffStayOutUntilItIsLifted) {
  write("league.csv", league(500));
  expect(0, "run football --data league.csv --until 2021-07-01 --seed 1 --out run");
  expect(0, "update run --data league.csv");
  EXPECT_EQ(result("run").counters.observations, 380);
  write("league.csv", league(510));
  expect(0, "update run --data league.csv", "leaves out 130 later observations");
  EXPECT_EQ(result("run").counters.observations, 380);
  expect(0, "update run --until none");
  EXPECT_EQ(result("run").counters.observations, 510);
}

TEST_F(Update, KeepsAFileThatLiesWhollyPastTheCutOff) {
  const std::string text = league(500);
  write("first.csv", league(380));
  write("second.csv", league(0) + text.substr(league(380).size()));
  expect(0, "run football --data first.csv --until 2021-01-01 --seed 1 --out run");
  expect(0, "update run --data second.csv --until 2021-01-01");
  expect(0, "update run --until none");
  EXPECT_EQ(result("run").counters.observations, 500);
}

TEST_F(Update, LaysATailCoverAgainForAFurtherEvent) {
  for (const std::string kernel : {"fitted", "random-walk"}) {
    expect(0, "run gamma --prob 'x[1]>9' --cover tail --relative-accuracy 0.2 --seed 1 --kernel " +
                  kernel + " --out " + kernel);
    expect(0, "update " + kernel + " --prob 'x[1]>28'");
    expect_near(result(kernel)["P(x[1]>28)"], 1 - gamma4_below(28));
  }
}

TEST_F(Update, KeepsToItsOwnBudgetInARoundPlannedForALargerOne) {
  expect(3, "run gamma --burn-in 1000000000 --max-time 0.3 --seed 1 --out run", "--max-time");
  expect(3, "update run --max-steps 1000", "--max-steps");
}

TEST_F(Update, SetsAnOptionBackToItsDefault) {
  expect(0, "run gamma --n-min 5000 --gamma1 0.2 --seed 1 --out run");
  expect(0, "update run --n-min 1000 --gamma1 0.1");
  EXPECT_THAT(shell("sqlite3 run/run.sqlite \"SELECT value FROM run WHERE key = 'job'\"").out,
              testing::HasSubstr(R"("gamma1":0.1,"gamma2":0.75,"n_min":1000)"));
}

TEST_F(Update, ALowerCeilingDoesNotRaiseTheFloor) {
  expect(0, "run gamma --n-min 200 --accuracy 0.5 --seed 1 --out run");
  expect(0, "update run --n-max 500");
  EXPECT_THAT(shell("sqlite3 run/run.sqlite \"SELECT value FROM run WHERE key = 'job'\"").out,
              testing::HasSubstr(R"("n_min":200,"n_max":500)"));
}

TEST_F(Update, ChangesWhatIsWatchedAndIgnored) {
  write("league.csv", league(500));
  expect(0, "run football --data league.csv --ignore strength --watch none --seed 1 --out run");
  const auto count = [&](const std::string& prefix, bool watched) {
    return std::ranges::count_if(result("run").estimates, [&](const Estimate& estimate) {
      return estimate.name.starts_with(prefix) && estimate.watched == watched;
    });
  };
  EXPECT_EQ(count("strength", false) + count("", true), 0);
  expect(2, "update run --watch rang", "--watch: the model has no estimate 'rang'");
  expect(0, "update run --watch strength --ignore none");
  EXPECT_GT(count("strength", true), 0);
  EXPECT_EQ(count("rank", true), 0);
}

/// A standard normal x, observed with noise.
class UpdateOfOneState : public InFolder {
 protected:
  /// Each row is "y,noise_var".
  void observe(const std::string& name, const std::vector<std::string>& rows) const {
    std::string text = "t,y,noise_var,b1\n";
    for (const std::string& row : rows) text += "1," + row + ",1\n";
    write(name, text);
  }

  void start(int code, const std::string& arguments, const std::string& message = "") const {
    expect(code,
           R"(run linear-gaussian --seed 1 --out run --config '{"transition": [[1]],
        "state_noise": [[0.5]], "prior_mean": [0], "prior_cov": [[0.5]]}' )" +
               arguments,
           message);
  }
};

TEST_F(UpdateOfOneState, RowsMayMoveToANewFile) {
  observe("live.csv", {"9,1", "1,1"});
  start(0, "--data live.csv");
  observe("old.csv", {"9,1"});
  observe("live.csv", {"1,1"});
  expect(0, "update run --data live.csv old.csv");
  observe("live.csv", {"1,1", "2,1"});
  expect(0, "update run --data live.csv");
  expect_near(result("run")["x[1,1]"], 12.0 / 4);
}

TEST_F(UpdateOfOneState, ACorrectedRowDoesNotComeBackFromALaterFile) {
  observe("a.csv", {"9,1", "1,1"});
  start(0, "--data a.csv");
  observe("b.csv", {"9,1", "1,1", "2,1"});
  expect(0, "update run --data b.csv");
  observe("a.csv", {"0.9,1", "1,1"});
  expect(0, "update run --data a.csv --withdraw");
  expect_near(result("run")["x[1,1]"], 3.9 / 4);
}

TEST_F(UpdateOfOneState, AFileThatIsNamedAgainBringsTheRowsThatOthersHaveLost) {
  observe("live.csv", {"9,1"});
  start(0, "--data live.csv");
  observe("old.csv", {"9,1", "1,1"});
  expect(0, "update run --data live.csv old.csv");
  observe("live.csv", {"2,1"});
  expect(0, "update run --data live.csv old.csv");
  expect_near(result("run")["x[1,1]"], 12.0 / 4);
}

TEST_F(UpdateOfOneState, AWithdrawnRowLeavesNoSampleOfTheNarrowerPosterior) {
  observe("w.csv", {"0,1e12", "0,0.9"});
  start(0, "--data w.csv --accuracy 0.1 --prob 'x[1,1]>1.5'");
  observe("w.csv", {"0,1e12"});
  expect(0, "update run --data w.csv --withdraw", "withdraws or corrects 1 of the 2 rows");
  EXPECT_EQ(result("run").counters.resumes, 1);
  expect_near(result("run")["P(x[1,1]>1.5)"], normal_below(-1.5));
}

TEST_F(UpdateOfOneState, TheSumOfPredictiveDensitiesStartsAgainAfterABatchThatHasNone) {
  observe("s.csv", {"0,1", "0,1", "0,1"});
  start(0, "--data s.csv --from 2 --every 1 --accuracy 0.01");
  observe("s.csv", {"1,1"});
  expect(3, "update run --data s.csv --withdraw --max-steps 4000");
  observe("s.csv", {"1,1", "0.5,1.5"});
  expect(0, "update run --data s.csv");
  const LogPredictiveSum sum = result("run").log_predictive_sum.value_or(LogPredictiveSum{});
  EXPECT_EQ(sum.batches, 1);
  expect_near(LogEvidence{sum.mean, sum.mcse}, -std::log(4 * std::numbers::pi) / 2);
}

TEST_F(UpdateOfOneState, KnownMassesGoWithNoOtherData) {
  observe("m.csv", {"0,1", "0,1"});
  const std::string halves = "--data m.csv --cover 'x[1,1]=-inf:0,0:inf' --masses 0.5,0.5";
  start(2, halves + " --from 1 --every 1", "cannot go with a replay");
  start(0, halves);
  observe("m.csv", {"0,1", "0,1", "3,1"});
  expect(2, "update run --data m.csv", "would change the masses");
}

TEST_F(UpdateOfOneState, TheEvidenceKeepsItsConstants) {
  write("e.csv", "t,y,noise_var,b1\n2,3,0.5,1\n");
  start(0, "--data e.csv --bridge");
  expect_evidence(result("run"), -std::log(4 * std::numbers::pi) / 2 - 9.0 / 4);
}

TEST_F(Update, ACorrectedRowRestartsAModelThatAssumesRowsAreOnlyAdded) {
  write("r.csv", "hospital,readmitted\n1,1\n1,1\n1,1\n");
  expect(0, "run " + plugin("readmissions") + " --data r.csv --seed 1 --out run");
  write("r.csv", "hospital,readmitted\n1,0\n1,0\n1,1\n1,0\n");
  expect(0, "update run --data r.csv --withdraw");
  expect_near(result("run")["rate[1]"], 2.0 / 6);
}

TEST_F(Update, AnotherColumnIsOtherData) {
  write("r.csv", "hospital,readmitted,late\n1,1,0\n1,1,0\n1,1,1\n");
  expect(0, "run " + plugin("readmissions") + " --data r.csv --seed 1 --out run");
  expect(0, "update run --column readmitted=late");
  expect_near(result("run")["rate[1]"], 2.0 / 5);
}

TEST_F(Update, KnowsARowAgainHoweverItsDatesAndDecimalsAreSpelt) {
  write("r.csv", "date,hospital,readmitted,dose\n2025-02-03,1,1,1.234\n");
  expect(0, "run " + plugin("readmissions") + " --data r.csv --seed 1 --out run");
  write("s.csv", "date;hospital;readmitted;dose\n2/3/2025;1;1;1,234\n2/13/2025;1;0;0,5\n");
  expect(0, "update run --data s.csv", "s.csv: 1 of its 2 rows stand in earlier files");
  EXPECT_EQ(result("run").counters.observations, 2);
}

TEST_F(Update, OneChainIsEnoughToTellModelsApart) {
  write("r.csv", "hospital,readmitted\n1,1\n");
  expect(0, "run " + plugin("readmissions") + " --data r.csv --chains 1 --seed 1 --out run");
  expect(2, "update run --model " + plugin("readmissions_changed"), "its density differs");
}

TEST_F(Update, FollowWaitsAfterRowsThatTheModelItselfRefuses) {
  write("r.csv", "hospital,readmitted\n1,1\n");
  expect(0, "run " + plugin("readmissions") + " --data r.csv --seed 1 --out run");
  write("r.csv", "hospital,readmitted\n1,1\n9,1\n");
  Process follower(folder, command_line("update run --follow"));
  ASSERT_TRUE(
      eventually([&] { return occurrences(follower.errors_so_far(), "waiting for") == 1; }));
  write("r.csv", "hospital,readmitted\n1,1\n2,1\n");
  EXPECT_TRUE(eventually([&] { return result("run").counters.observations == 2; }));
}

TEST_F(Update, AStoredResultFollowsAChangedFunctionUnlessACoverCutsAlongIt) {
  const Plain normal{{{"x"}}, [](View x) { return -x[0] * x[0] / 2; }};
  const auto with = [&](std::function<double(View)> f, const Cover& cover,
                        const std::string& name) {
    return run(normal, {.cover = cover,
                        .functions = {{"f", std::move(f)}},
                        .control = {.n_min = 20'000},
                        .seed = 1,
                        .out = folder / name,
                        .resume = true});
  };
  for (const double by : {0, 5})
    expect_near(with([by](View x) { return x[0] + by; }, {}, "whole")["f"], by);
  const Cover halves = cover_of({"f=-inf:0.5,-0.5:inf"});
  expect_near(with([](View x) { return x[0]; }, halves, "cut")["f"], 0);
  // This leaves every sample inside its part, which it no longer fills.
  EXPECT_THAT(refusal([&] { with([](View x) { return x[0] / 2; }, halves, "cut"); }),
              testing::HasSubstr("a quantity that the cover cuts along"));
  // This shows at one sample in 800: some of a part's 5,000, but none of the fingerprint's.
  const auto folded = [](View x) { return x[0] > 1.5 && x[0] < 1.51 ? -x[0] : x[0]; };
  EXPECT_THAT(refusal([&] { with(folded, halves, "cut"); }),
              testing::HasSubstr("outside their part"));
}

TEST_F(Update, ACutOffThatFallsInAHaltCanBeLifted) {
  std::string prices = "Date,Close\n";
  auto add = [&, day = 10](std::initializer_list<int> closes) mutable {
    for (const int close : closes)
      prices += "2020-01-" + std::to_string(day++) + "," + std::to_string(close) + "\n";
    write("p.csv", prices);
  };
  add({100, 102, 101, 99, 100, 103, 103, 103, 103, 103, 103});
  expect(0, "run volatility --data p.csv --until 2020-01-17 --accuracy 0.05 --seed 1 --out run");
  EXPECT_EQ(result("run").counters.observations, 6);
  add({101, 102, 104});
  expect(0, "update run --data p.csv --until none");
  EXPECT_EQ(result("run").counters.observations, 8);
}

/// Its author may change how many of the rows count.
template <std::size_t Skipped>
struct Skipping {
  struct Dataset {
    explicit Dataset(const Inputs& /*inputs*/) {}
    [[nodiscard]] static std::size_t size() { return 3 - Skipped; }
    bool operator==(const Dataset&) const = default;
  };
  Skipping(const Dataset& /*rows*/, std::size_t /*revealed*/) {}
  [[nodiscard]] static std::size_t dimension() { return 1; }
  [[nodiscard]] static double log_density(View x) { return -x[0] * x[0] / 2; }
};

TEST_F(Update, RefusesAModelThatFindsFewerObservationsInTheStoredData) {
  const Options options{.seed = 1, .out = folder / "run", .resume = true};
  EXPECT_EQ(run_on<Skipping<0>>({}, options).counters.observations, 3);
  EXPECT_THAT(refusal([&] { run_on<Skipping<1>>({}, options); }),
              testing::HasSubstr("finds 2 observations in the stored data, but the run took in 3"));
}

/// A standard normal, whose kernel diverges instead of passing 2. A second row mends it.
struct Cliff {
  struct Draws final : Kernel {
    explicit Draws(double at) : edge(at) {}
    Step step(MutableView x, Rng& rng) override {
      const double drawn = rng.normal();
      if (drawn < edge) x[0] = drawn;
      return {.divergent = drawn >= edge};
    }
    double edge;
  };

  explicit Cliff(const Data& data) : edge(data.size() < 2 ? 2 : infinity) {}
  [[nodiscard]] static std::size_t dimension() { return 1; }
  [[nodiscard]] static double log_density(View x) { return -x[0] * x[0] / 2; }
  [[nodiscard]] std::vector<KernelChoice> kernels() const {
    return {{"draws", [this](const Part&) { return std::make_unique<Draws>(edge); }}};
  }
  double edge;
};

TEST_F(Update, NeitherARetryNorNewDataKeepTheSamplesOfADivergentRun) {
  const Options options{.events = {"x[1]>2"}, .seed = 1, .out = folder / "run", .resume = true};
  const Inputs first{.files = {{"rows", "y\n1\n"}}};
  const Result divergent = run_on<Cliff>(first, options);
  ASSERT_EQ(divergent.status, Status::unreliable);
  EXPECT_THAT(divergent.warnings, mentions("diverged"));
  EXPECT_GT(run_on<Cliff>(first, options).counters.steps, divergent.counters.steps);

  const Result refined = run_on<Cliff>({.files = {{"rows", "y\n1\n2\n"}}}, options);
  EXPECT_EQ(refined.status, Status::met);
  expect_near(refined["P(x[1]>2)"], normal_below(-2));
}

TEST_F(Update, FollowsAFileAndWaitsForItsLastLine) {
  write("league.csv", league(500));
  expect(0, "run football --data league.csv --seed 1 --out run");
  Process follower(folder, command_line("update run --follow"));
  const auto has_taken = [&](std::int64_t matches) {
    return eventually([&] {
      return result("run").counters.observations == matches && result("run").status == Status::met;
    });
  };
  std::string text = league(511);
  text.pop_back();  // a whole score, as far as anyone can tell, but with no line end
  write("league.csv", text);
  ASSERT_TRUE(has_taken(510));
  EXPECT_THAT(follower.errors_so_far(), testing::HasSubstr("counts once it has its end"));
  write("league.csv", text + "\nnonsense,A,B,1,1\n");
  ASSERT_TRUE(eventually(
      [&] { return occurrences(follower.errors_so_far(), "waiting for the file") == 1; }));
  write("league.csv", league(520));
  ASSERT_TRUE(has_taken(520));
  kill(follower.id(), SIGINT);
  EXPECT_EQ(follower.wait().code, 0);
}

TEST_F(Update, FollowKeepsALastLineThatWasTakenInWithoutItsEnd) {
  std::string text = league(100);
  text.pop_back();
  write("league.csv", text);
  expect(0, "run football --data league.csv --accuracy 0.05 --seed 1 --out run");
  Process follower(folder, command_line("update run --follow"));
  text.replace(league(50).size() - 4, 3, "7,0");
  write("league.csv", text);
  ASSERT_TRUE(eventually([&] { return result("run").counters.batches == 1; }));
  EXPECT_EQ(result("run").counters.observations, 100);
}

TEST_F(Update, WeeklyDownloadsOfARealSeasonMatchTheReferenceCheaply) {
  SKIP_WITHOUT_DATA();
  const std::string earlier = data_path("epl/200*.csv") + " " + data_path("epl/201[01]*.csv");
  const std::string season = io::read_file(data_path("epl/2012-13.csv"));
  const Table table("season", season);
  const auto dates = table.dates(table.column("date"));
  expect(0, "run football --data " + earlier + " --seed 1 --out run");
  const std::int64_t start = result("run").counters.steps;
  const Date end = *io::read_iso_date("2013-01-01");
  std::int64_t weeks = 0;
  for (Date monday = *io::read_iso_date("2012-08-21"); monday <= end;
       monday += std::chrono::weeks(1), ++weeks) {
    write("E0.csv", first_lines(season, 1 + static_cast<std::size_t>(std::ranges::count_if(
                                                dates, [&](auto date) { return date < monday; }))));
    expect(0, "update run --data E0.csv");
  }
  expect_reference_ranks(result("run"), "2013-01-01");
  expect(0, "run football --data " + earlier + " E0.csv --seed 1 --out fresh");
  const std::int64_t steps = result("run").counters.steps - start;
  RecordProperty("steps", std::to_string(steps / weeks) + " a week, of " +
                              std::to_string(result("fresh").counters.steps));
  EXPECT_LT(3 * steps, weeks * result("fresh").counters.steps);
}

}  // namespace
}  // namespace shingle::test
