#include <csignal>

#include "io/dates.hpp"
#include "models/football/football.hpp"
#include "support/league.hpp"
#include "support/shell.hpp"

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

TEST_F(Update, NewDataPastTheStoredCutOffLiftIt) {
  write("league.csv", league(500));
  expect(0, "run football --data league.csv --until 2021-07-01 --seed 1 --out run");
  expect(0, "update run --data league.csv");
  EXPECT_EQ(result("run").counters.observations, 380);
  write("league.csv", league(510));
  expect(0, "update run --data league.csv", "no longer applies");
  EXPECT_EQ(result("run").counters.observations, 510);
}

TEST_F(Update, ACorrectedRowRestartsAModelThatAssumesRowsAreOnlyAdded) {
  write("r.csv", "hospital,readmitted\n1,1\n1,1\n1,1\n");
  expect(0, "run " + plugin("readmissions") + " --data r.csv --seed 1 --out run");
  write("r.csv", "hospital,readmitted\n1,0\n1,0\n1,1\n1,0\n");
  expect(0, "update run --data r.csv");
  expect_near(result("run")["rate[1]"], 2.0 / 6);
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
  write("league.csv", text + "\nnonsense,A,B,1,1\n");
  ASSERT_TRUE(eventually(
      [&] { return occurrences(follower.errors_so_far(), "waiting for the file") == 1; }));
  write("league.csv", league(520));
  ASSERT_TRUE(has_taken(520));
  kill(follower.id(), SIGINT);
  EXPECT_EQ(follower.wait().code, 0);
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
