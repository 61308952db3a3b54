// No row is lost, or counted twice, by accident.
#include <fmt/format.h>

#include "base/text.hpp"
#include "frontends/loader/stan_data.hpp"
#include "models/football/football.hpp"
#include "support/checks.hpp"
#include "support/shell.hpp"

namespace shingle::test {
namespace {

using Lines = std::vector<std::string>;

Lines slice(const Lines& lines, std::size_t first, std::size_t last) {
  return {lines.begin() + static_cast<std::ptrdiff_t>(first),
          lines.begin() + static_cast<std::ptrdiff_t>(last)};
}

class Rows : public InFolder {
 protected:
  /// Simulated. `first_cell` gives a cell to put before each row's hospital and outcome.
  static Lines patients(std::size_t count, std::uint64_t seed,
                        const std::function<std::string(std::size_t)>& first_cell = {}) {
    Rng rng(seed);
    Lines lines;
    for (std::size_t i = 0; i < count; ++i) {
      const auto hospital = 1 + rng.below(4);
      lines.push_back(fmt::format("{}{},{:d}", first_cell ? first_cell(i) + "," : "", hospital,
                                  rng.uniform() < 0.2));
    }
    return lines;
  }

  void save(const std::string& name, const Lines& lines) const {
    write(name, fmt::format("{}\n{}\n", headings, fmt::join(lines, "\n")));
  }

  void start(const Lines& lines, const std::string& more = "") const {
    std::filesystem::remove_all(folder / "run");
    save("a.csv", lines);
    expect(0, fmt::format("run {} --data a.csv --accuracy 0.01 --seed 1 --out run {}",
                          plugin("readmissions"), more));
  }

  void expect_posterior_of(const Lines& lines) const {
    EXPECT_EQ(result("run").counters.observations, std::ssize(lines));
    const auto count = [&](const char* end) {
      return static_cast<double>(
          std::ranges::count_if(lines, [&](const auto& line) { return line.ends_with(end); }));
    };
    expect_near(result("run")["rate[1]"], (count("1,1") + 1) / (count("1,1") + count("1,0") + 2));
  }

  void expect_refused(const std::string& command, const std::string& message) const {
    const std::string before = read("run/run.sqlite") + read("run/summary.json");
    expect(2, command, message);
    EXPECT_TRUE(read("run/run.sqlite") + read("run/summary.json") == before);
  }

  std::string headings = "hospital,readmitted";
};

TEST_F(Rows, OfOtherPatientsCountThoughTheyEqualEarlierOnes) {
  const Lines all = patients(600, 1);
  start(slice(all, 0, 400));
  save("b.csv", slice(all, 400, 600));
  expect(0, "update run --data b.csv");
  expect_posterior_of(all);
  EXPECT_TRUE(result("run").log_predictive);
}

TEST_F(Rows, WithWhichANewFileBeginsAreRepeats) {
  const Lines all = patients(600, 2);
  start(slice(all, 0, 400));
  for (const std::size_t rows : {500, 600}) {
    save(fmt::format("{}.csv", rows), slice(all, 0, rows));
    expect(0, fmt::format("update run --data {}.csv", rows), "stand in earlier files");
    expect_posterior_of(slice(all, 0, rows));
  }
}

TEST_F(Rows, ThatAnIdOrTheirDaysIdentifyAreRepeatsInAnyOrder) {
  const auto id = [](std::size_t i) { return fmt::format("p{}", i); };
  const auto day = [](std::size_t i) { return fmt::format("2025-03-{:02}", 1 + i / 13); };
  for (const bool dated : {false, true}) {
    headings = fmt::format("{},hospital,readmitted", dated ? "date" : "patient_id");
    const Lines all = dated ? patients(300, 3, day) : patients(300, 3, id);
    start(slice(all, 0, 200));
    Lines download = slice(all, 100, 300);
    std::ranges::reverse(download);
    save("b.csv", download);
    expect(0, "update run --data b.csv", "100 of its 200 rows");
    expect_posterior_of(all);
  }
}

TEST_F(Rows, OfOtherPatientsOnTheSameDaysCount) {
  headings = "date,hospital,readmitted";
  Lines all =
      patients(400, 4, [](std::size_t i) { return fmt::format("2025-03-{:02}", 1 + i % 25); });
  start(slice(all, 0, 200));
  save("b.csv", slice(all, 200, 400));
  expect(0, "update run --data b.csv");
  expect_posterior_of(all);
}

TEST_F(Rows, ThatOverlapWithNothingToIdentifyThemAreRefused) {
  const Lines all = patients(600, 5);
  start(slice(all, 0, 400));
  Lines corrected = all;
  corrected[3] = corrected[3] == "1,1" ? "1,0" : "1,1";
  for (const Lines& download : {slice(all, 300, 600), corrected}) {
    save("b.csv", download);
    expect_refused("update run --data b.csv", "nothing says whether they are the same");
  }
}

TEST_F(Rows, WhoseDatesChangeTheirFormCountOnlyIfTheyAreDeclaredNew) {
  headings = "date,hospital,readmitted";
  const auto dated = [](const char* form, std::size_t first_day) {
    return patients(100, 12, [=](std::size_t i) {
      return fmt::format(fmt::runtime(form), first_day + i / 10);
    });
  };
  Lines all = dated("2025-03-{:02}", 1);
  start(all);
  // As a spreadsheet counts days, and as pandas writes them.
  for (const Lines& again : {dated("{}", 45717), dated("2025-03-{:02} 00:00:00", 1)}) {
    save("b.csv", again);
    expect_refused("update run --data b.csv", "give 'date' in another form");
  }
  const Lines later = dated("{}", 45727);
  save("b.csv", later);
  expect(0, "update run --data b.csv --append");
  all.insert(all.end(), later.begin(), later.end());
  expect_posterior_of(all);
}

TEST_F(Rows, WithAKnownIdAndOtherValuesCountOnlyIfTheyAreDeclaredNew) {
  headings = "id,hospital,readmitted";
  const Lines all = patients(200, 10, [](std::size_t i) { return std::to_string(i % 100); });
  start(slice(all, 0, 100));
  save("b.csv", slice(all, 100, 200));
  expect_refused("update run --data b.csv", "has the id of one in");
  expect(0, "update run --data b.csv --append");
  expect_posterior_of(all);
}

TEST_F(Rows, OfSmallDailyFilesCountOnceEvenIfTheFirstFileCatchesUp) {
  const Lines all = patients(40, 11);
  start(slice(all, 0, 5));
  for (std::size_t first = 5; first < all.size(); first += 5) {
    save(fmt::format("{}.csv", first), slice(all, first, first + 5));
    expect(0, fmt::format("update run --data {}.csv", first));
  }
  expect_posterior_of(all);
  save("a.csv", all);
  expect(0, "update run");
  expect_posterior_of(all);
}

TEST_F(Rows, AreNotOverwrittenWithoutLeave) {
  start(patients(400, 6));
  for (const std::size_t count : {20, 400, 600}) {
    save("a.csv", patients(count, 7));
    expect_refused("update run --data a.csv", "add --withdraw");
    expect_refused("update run", "add --withdraw");
  }
  expect(0, "update run --withdraw", "withdraws or corrects");
  expect_posterior_of(patients(600, 7));
  EXPECT_FALSE(result("run").log_predictive);
}

TEST_F(Rows, OfLastSeasonStayWhenItsFileIsOverwritten) {
  const std::string text = football::example_results();
  const auto lines = io::split(text, '\n');
  const auto matches = [&](std::size_t first, std::size_t count) {
    write("E0.csv", fmt::format("{}\n{}\n", lines[0],
                                fmt::join(std::span(lines).subspan(first, count), "\n")));
  };
  matches(1, 380);
  expect(0, "run football --data E0.csv --accuracy 0.05 --seed 1 --out run");
  write("last.csv", read("E0.csv"));
  matches(381, 20);
  expect_refused("update run --data E0.csv", "380 of the run's 380 rows");
  expect(0, "update run --data last.csv");
  EXPECT_EQ(result("run").counters.observations, 400);
}

TEST_F(Rows, AFewMayBeWithdrawnAndLeaveNoTrace) {
  headings = "name,hospital,readmitted";
  Lines all = patients(400, 8, [](std::size_t i) { return fmt::format("person-{}-here", i); });
  start(slice(all, 0, 300));
  save("a.csv", all);
  expect(0, "update run");
  expect_posterior_of(all);
  std::erase_if(all, [](const std::string& line) { return line.starts_with("person-17"); });
  save("a.csv", all);
  expect(0, "update run", "withdraws or corrects 11 of the 400 rows");
  expect_posterior_of(all);
  EXPECT_FALSE(result("run").log_predictive);
  EXPECT_EQ(occurrences(read("run/run.sqlite"), "person-17"), 0U);
}

TEST_F(Rows, PastTheCutOffStayOutAndMayBeBad) {
  headings = "date,hospital,readmitted";
  Lines all =
      patients(280, 9, [](std::size_t i) { return fmt::format("2025-02-{:02}", 1 + i / 10); });
  start(slice(all, 0, 150), "--until 2025-02-21");
  all.emplace_back("2025-03-01,1,pending");
  save("a.csv", all);
  expect(0, "update run");
  expect_posterior_of(slice(all, 0, 200));
  all.pop_back();
  save("a.csv", all);
  expect(0, "update run", "leaves out 80 later observations");
  expect(0, "update run --until none");
  expect_posterior_of(all);
}

TEST_F(Rows, APricePastTheCutOffMayBeBelowZero) {
  write("p.csv",
        "Date,Close\n2020-04-14,20\n2020-04-15,21\n2020-04-16,19\n2020-04-17,18\n2020-04-20,-37\n");
  const std::string command = "run volatility --data p.csv --accuracy 0.1 --seed 1 --out run";
  expect(2, command, "is not above 0");
  expect(0, command + " --until 2020-04-20");
  EXPECT_EQ(result("run").counters.observations, 3);
}

TEST(StanData, LoseRowsUnlessEachArrayGrowsAtItsEnd) {
  const auto loss = [](const char* later) {
    const detail::Loss found = loader::stan_loss(
        R"({"N": 4, "J": 2, "group": [1, 2, 1, 2], "y": [0.5, NaN, 1, 2], "sd": 3})", later);
    return std::tuple(found.rows, found.of, found.altered);
  };
  EXPECT_EQ(loss(R"({"N": 6, "J": 3, "group": [1,2,1,2,3,3], "y": [0.5,NaN,1.0,2,7,8], "sd": 3})"),
            std::tuple(0U, 4U, false));
  EXPECT_EQ(loss(R"({"N": 5, "J": 2, "group": [1,2,1,2,1], "y": [0.5,NaN,1,2,7], "sd": 4})"),
            std::tuple(0U, 4U, true));
  EXPECT_EQ(loss(R"({"N": 4, "J": 2, "group": [2,1,2,1], "y": [NaN,1,2,7], "sd": 3})"),
            std::tuple(1U, 4U, true));
  EXPECT_THAT(
      refusal([] {
        static_cast<void>(loader::stan_data({"deep", "{\"y\":" + std::string(100'000, '[') + "}"}));
      }),
      testing::HasSubstr("nested more than 64 deep"));
}

}  // namespace
}  // namespace shingle::test
