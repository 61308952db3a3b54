// A script written against a release keeps working: its commands, flags, names and keys all stay.
#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include <shingle/table.hpp>

#include "support/checks.hpp"
#include "support/shell.hpp"
#include "truths/laws.hpp"

namespace shingle::test {
namespace {

class ReleasedCommands : public InFolder {
 protected:
  /// Whether all that `sample` holds is in `now` too, with the same type. A null stands for any.
  static void expect_shape(const nlohmann::json& now, const nlohmann::json& sample) {
    const nlohmann::json leaves = sample.flatten();
    for (const auto& [path, value] : leaves.items()) {
      const nlohmann::json::json_pointer place(path);
      ASSERT_TRUE(now.contains(place)) << path;
      if (!value.is_null()) {
        EXPECT_STREQ(now[place].type_name(), value.type_name()) << path;
      }
    }
  }

  [[nodiscard]] nlohmann::json first_target(const std::string& run) const {
    const std::string lines = read(run + "/history.jsonl");
    return nlohmann::json::parse(lines.substr(0, lines.find('\n')));
  }

  /// Four dated counts, which can be read only with --column and --date-order. The plug-in's rate
  /// is then Gamma(1 + sum, 1 + rows).
  [[nodiscard]] std::string run_on_counts() const {
    write("counts.csv", "date,n\n01/02/2024,3\n02/02/2024,1\n03/02/2024,4\n04/02/2024,2\n");
    return "run " + plugin("released_plugin") +
           " --data counts.csv --column count=n --date-order dmy --seed 1 --out run";
  }
};

TEST_F(ReleasedCommands, RunAndUpdateTakeEveryFlagThatTheyShare) {
  const std::string shared =
      " --prob 'rate>2' --relative-accuracy 0.2 --beta1 0.04 --gamma1 0.2 --gamma2 0.7 --n-min 500"
      " --n-max 50000 --thin 2 --burn-in 500 --max-steps 1000000 --max-time 600"
      " --checkpoint-every 30 --quiet";
  expect(0, run_on_counts() + shared +
                " --resume --config '{}' --from 2024-02-02 --every 1d --until 2024-02-04"
                " --accuracy 0.05 --kernel random-walk --chains 4 --init=-1:1 --cover none");
  const Result first = result("run");
  EXPECT_EQ(first.kernel, "random-walk");
  EXPECT_EQ(first.chains, 4U);
  EXPECT_EQ(first.seed, 1U);
  EXPECT_EQ(first.counters.batches, 2);
  EXPECT_LE(first["P(rate>2)"].mcse, 0.05);
  expect_near(first["rate"], 9.0 / 4);

  write("more.csv", "date,n\n05/02/2024,0\n06/02/2024,5\n");
  expect(0,
         "update run --data counts.csv more.csv --column count=n --date-order dmy --every 1"
         " --until none --beta2 0.05 --model " +
             plugin("released_plugin") + shared);
  EXPECT_EQ(result("run").counters.batches, 5);
  expect_near(result("run")["rate"], 16.0 / 7);
  expect(0, "update run --until 2024-02-05 --accuracy 0.04");
  expect_near(result("run")["rate"], 11.0 / 5);
  EXPECT_THAT(shingle("update run --follow --max-time 0.2").code, testing::AnyOf(0, 3));
}

TEST_F(ReleasedCommands, EveryKindOfCoverIsAccepted) {
  const std::string halves = "--cover 'x[1]=0:4,4:inf' ";
  for (int count = 0;
       const std::string& cover : std::vector<std::string>{
           "--cover 'x[1]=-inf:5,3:inf'", halves + "--bridge",
           halves + fmt::format("--masses {},{}", gamma4_below(4), 1 - gamma4_below(4)),
           "--cover quantiles:2 --cover-over 'x[1]' --overlap 0.3",
           "--cover tail --prob 'x[1]>9' --relative-accuracy 0.3", "--cover modes"}) {
    const std::string run = fmt::format("run{}", ++count);
    expect(0, fmt::format("run gamma {} --beta2 0.1 --seed 1 --out {}", cover, run));
    expect_near(result(run)["x[1]"], 4);
    EXPECT_EQ(result(run).parts.size() > 1, cover != "--cover modes") << cover;
  }
}

TEST_F(ReleasedCommands, EveryBuiltInModelKeepsItsKernelsAndEstimates) {
  struct Row {
    std::string model;
    std::vector<std::string> kernels;
    std::vector<std::string> estimates;
    std::string flags = {};
  };
  const std::string listed = shingle("models").out;
  for (const Row& row : std::vector<Row>{
           {"football",
            {"paths", "paper", "random-walk"},
            {"lambda_home", "lambda_away", "eta", "sigma_stay", "mu_promoted", "sigma_promoted"}},
           {"linear-gaussian", {"exact", "paper", "nuts", "random-walk"}, {"x[1,1]"}},
           {"volatility",
            {"pseudo-marginal"},
            {"phi", "beta", "rho", "sigma", "volatility"},
            "--particles 16"},
           {"mixture", {"nuts", "random-walk"}, {"x[1]"}},
           {"gamma", {"nuts", "random-walk"}, {"x[1]"}},
           {"poisson", {"random-walk", "paper"}, {"x[1]"}},
           {"seven-state", {"importance", "paper", "random-walk"}, {"state[7]", "x[1]"}}}) {
    EXPECT_THAT(listed, testing::HasSubstr(row.model + ": "));
    for (const std::string& kernel : row.kernels) {
      const std::string run = row.model + kernel;
      expect(3, fmt::format("run {} --example --kernel {} {} --max-steps 1 --seed 1 --out {}",
                            row.model, kernel, row.flags, run));
      const Result stopped = result(run);
      EXPECT_EQ(stopped.kernel, kernel);
      for (const std::string& name : row.estimates) EXPECT_NO_THROW((void)stopped[name]) << name;
    }
  }
}

TEST_F(ReleasedCommands, TheOtherCommandsKeepTheirFlagsAndFiles) {
  expect(0, "run gamma --config '{\"shape\": 3, \"scale\": 2}' --accuracy 0.2 --seed 1 --out run");
  expect_near(result("run")["x[1]"], 6);
  for (const auto& [command, words] :
       std::map<std::string, std::string>{{"--version", "shingle "},
                                          {"--help", "update"},
                                          {"run -h", "--out"},
                                          {"show run", "x[1]"},
                                          {"show run --all", "x[1]"},
                                          {"report run", "run/report.html"},
                                          {"export run plain.csv", "plain.csv"},
                                          {"export run plain.nc", "plain.nc"},
                                          {"export run weighted.csv --weighted", "weighted.csv"},
                                          {"export run weighted.nc --weighted", "weighted.nc"}}) {
    const Exit exit = shingle(command);
    EXPECT_EQ(exit.code, 0) << command;
    EXPECT_THAT(exit.out, testing::HasSubstr(words)) << command;
  }
  EXPECT_THAT(Table("weighted.csv", read("weighted.csv")).headings(),
              testing::IsSupersetOf({".chain", ".iteration", ".draw", ".log_weight", "x[1]"}));
}

TEST_F(ReleasedCommands, TheSummaryAndTheHistoryKeepTheirKeys) {
  using nlohmann::json;
  expect(0, run_on_counts() + " --from 3 --every 1 --cover 'rate=0:2.5,1.5:inf' --accuracy 0.05");
  expect(0, "run mixture --example --cover modes --accuracy 0.2 --seed 1 --out modes");
  const json both = json::parse(R"({
    "status": "",
    "estimates": [{"name": "", "mean": 0, "mcse": 0}],
    "parts": [{"name": "", "mass": 0, "mcse": 0, "samples": 0, "starts": null}],
    "log_evidence": null,
    "counters": {"observations": 0, "batches": 0, "resumes": 0, "steps": 0, "evaluations": 0,
                 "samples": 0, "divergences": 0, "nans": 0, "rejections": 0, "particles": null}})");
  const json of_modes =
      json::parse(R"({"parts": [{"starts": 0}], "log_evidence": {"mean": 0, "mcse": 0}})");

  const json whole = json::parse(read("run/summary.json"));
  expect_shape(whole, both);
  expect_shape(whole, json::parse(R"({
    "format": 0, "model": "", "seed": 0, "chains": 0, "kernel": "",
    "estimates": [{"watched": true, "sd": 0, "q025": 0, "q50": 0, "q975": 0, "ess": 0, "rhat": 0}],
    "overlaps": [{"from": 0, "to": 0, "share": 0, "visits": 0}],
    "warnings": [""],
    "timing": {"ranks": 0, "wall_seconds": 0, "coordinator_seconds": 0, "merge_seconds": 0,
               "checkpoint_seconds": 0, "setup_seconds": 0, "sampling_seconds": 0,
               "reweighting_seconds": 0, "summarising_seconds": 0, "message_seconds": 0,
               "waiting_seconds": 0}})"));
  const json searched = json::parse(read("modes/summary.json"));
  expect_shape(searched, of_modes);
  EXPECT_TRUE(searched["timing"].contains("searching_seconds"));

  expect_shape(first_target("run"), both);
  expect_shape(first_target("run"), json::parse(R"({
    "target": 0, "date": "", "observations": 0, "resumed": true, "accuracy": 0,
    "error_over_bound": 0, "ess": 0, "capacity": 0, "samples_by_target": [[0, 0]]})"));
  expect_shape(first_target("modes"), of_modes);
}

}  // namespace
}  // namespace shingle::test
