// Runs with very many quantities, slow calls or large data.
#include <fmt/format.h>

#include "frontends/export/export.hpp"
#include "support/checks.hpp"
#include "support/shell.hpp"

namespace shingle::test {
namespace {

class LongWork : public InFolder {
 protected:
  LongWork() { write_values(100); }

  /// Their mean is 0.
  void write_values(int count) const {
    std::string text = "y\n";
    for (int i = 0; i < count; ++i) text += i % 2 == 0 ? "1\n" : "-1\n";
    write("y.csv", text);
  }

  static std::string job(int quantities, const std::string& out) {
    return fmt::format(
        R"(run {} --data y.csv --config '{{"count": {}}}' --seed 1 --out {} --resume)",
        plugin("pointwise"), quantities, out);
  }

  [[nodiscard]] int rows_of(const std::string& table) const {
    return std::stoi(shell("sqlite3 wide/run.sqlite 'SELECT count(*) FROM " + table + "'").out);
  }
};

TEST_F(LongWork, ThousandsOfQuantitiesAreMetStoredInPiecesAndUpdated) {
  expect(0, job(4200, "wide") + " --accuracy 0.03");
  expect(0, job(2, "narrow"));
  EXPECT_GT(rows_of("pieces"), 1);
  // Both are of the value 0.
  const Estimate few = result("narrow")["log_lik[2]"];
  expect_near(result("wide")["log_lik[2101]"], few.mean.value(), few.mcse.value());

  write_values(110);
  expect(0, "update wide --data y.csv", "", 2);
  const Result updated = exports::read_with_draws(folder / "wide");
  expect_near(updated["x[1]"], 0);
  const View row = updated.draws.row(updated.draws.size() - 1);
  EXPECT_NEAR(row[2 + 2100], -row[1] - std::exp(-2 * row[1]) * row[0] * row[0] / 2, 1e-12);
  EXPECT_EQ(rows_of("pieces GROUP BY owner"), rows_of("pieces"));

  ASSERT_EQ(shell("sqlite3 wide/run.sqlite 'DELETE FROM pieces WHERE start > 0'").code, 0);
  expect(2, "update wide", "fails its checksum");
}

TEST_F(LongWork, TheFittedSamplerLeavesThousandsOfQuantitiesToTheWorkers) {
  const std::string options = " --kernel fitted --accuracy 0.03";
  expect(0, job(1200, "wide") + options);
  expect(0, job(1200, "spread") + options, "", 3);
  EXPECT_EQ(summary("wide"), summary("spread"));
  EXPECT_EQ(rows_of("weights WHERE length(cache) > 100000"), 0);
  expect(0, job(2, "narrow"));
  const Estimate few = result("narrow")["log_lik[2]"];
  expect_near(result("wide")["log_lik[601]"], few.mean.value(), few.mcse.value());
}

TEST_F(LongWork, NoRoomForTheQuantitiesGetsItsRemedy) {
  const Exit exit = shell("env TMPDIR=absent " + command_line(job(4200, "wide")));
  EXPECT_EQ(exit.code, 1);
  EXPECT_THAT(exit.err, testing::HasSubstr("Set TMPDIR"));
}

TEST_F(LongWork, EachPhaseOfASlowModelHearsASignalAndGoesOnToTheSameBits) {
  const auto stop_at = [&](int call) {
    const Exit exit = shell(fmt::format("env STOP_AT={} {}", call, command_line(job(1, "cut"))));
    EXPECT_EQ(exit.code, 3) << exit.err;
    // The grace allows five, and a new cover's witness takes four.
    EXPECT_LE(occurrences(exit.err, "a late call"), 12U) << call;
  };
  expect(0, job(1, "whole"));
  // Each goes on from the last. Together they pass through the opening and into warm-up.
  for (const int call : {40, 80, 700, 100, 101, 102}) stop_at(call);
  expect(0, job(1, "cut"));
  EXPECT_EQ(summary("cut"), summary("whole"));
}

TEST_F(LongWork, DataLongerThanOneMessageReachEveryRank) {
  std::string text = "y,note\n";
  for (int row = 0; row < 100; ++row)
    text += fmt::format("{},{}\n", row % 2 == 0 ? 1 : -1, std::string(700'000, 'x'));
  write("y.csv", text);
  expect(0, job(1, "run"), "", 2);
  expect_near(result("run")["x[1]"], 0);
  EXPECT_EQ(result("run").counters.observations, 100);
}

}  // namespace
}  // namespace shingle::test
