#include <sys/resource.h>

#include <nlohmann/json.hpp>
#include <sstream>

#include "base/stopwatch.hpp"
#include "base/text.hpp"
#include "support/checks.hpp"
#include "support/league.hpp"
#include "support/shell.hpp"

namespace shingle::test {
namespace {

using Command = InFolder;
using testing::HasSubstr;

TEST_F(Command, TheDemoPrintsAForecastInAHundredColumnsAndKeepsTheContract) {
  const Exit exit = shingle("run football --example --seed 1 --out run", 2);
  ASSERT_EQ(exit.code, 0) << exit.err;
  EXPECT_THAT(exit.out,
              testing::ContainsRegex("Team +Title +Top four +Relegation.* +Expected rank"));
  EXPECT_THAT(exit.err, HasSubstr("simulated"));
  EXPECT_EQ(exit.err.find_first_of("\r\x1b"), std::string::npos);
  EXPECT_EQ(shingle("show run").out, exit.out);
  for (const std::string& text :
       {exit.out, shingle("--help").out, shingle("run --help").out, shingle("models").out}) {
    for (const std::string_view line : io::split(text, '\n'))
      EXPECT_LE(io::width(line), 100U) << line;
  }

  const auto json = nlohmann::json::parse(read("run/summary.json"));
  for (const char* key : {"/format", "/model", "/status", "/seed", "/chains", "/estimates/0/q975",
                          "/estimates/0/rhat", "/estimates/0/ess", "/parts/0/mass", "/log_evidence",
                          "/counters/resumes", "/counters/samples", "/warnings", "/timing"}) {
    EXPECT_TRUE(json.contains(nlohmann::json::json_pointer(key))) << key;
  }
  EXPECT_EQ(json["status"], "met");
  EXPECT_EQ(json["counters"]["batches"], 20);
  EXPECT_EQ(occurrences(read("run/history.jsonl"), "\n"), 21U);
  expect(0,
         "run football --data run/example/simulated-league.csv --from 2024-07-01 --every 7d --seed "
         "1 --out again");
  EXPECT_EQ(summary("again"), summary("run"));
}

TEST_F(Command, AnyNumberOfRanksGivesTheSameSummary) {
  for (
      const auto& [job, counts] : std::vector<std::pair<std::string, std::vector<int>>>{
          {"football --example --from 2024-12-01", {1, 2, 3, 8}},
          {"gamma --cover 'x[1]=0:4,3:8,7:inf'", {2, 5}},
          {"gamma --cover tail --prob 'x[1]>15' --relative-accuracy 0.2", {5}},
          {"gamma --cover tail --prob 'x[1]>15' --relative-accuracy 0.2 --kernel random-walk", {5}},
          {"gamma --cover 'x[1]=0:6,5:10,9:inf' --bridge --chains 24 --accuracy 0.008", {9}},
          {"mixture --example --cover modes", {3}},
          {R"(mixture --config '{"weights":[0.3,0.7],"means":[[-9],[9]],"covariances":[[[1]],[[1]]]}')",
           {3}},
          {R"(gamma --config '{"shape": 0.1}' --prob 'x[1]>9' --relative-accuracy 0.3)", {3}},
          {"volatility --example --until 2024-02-01 --from 25 --every 3 --accuracy 0.02", {3}}}) {
    expect(0, "run " + job + " --seed 1 --out alone");
    for (const int ranks : counts) {
      expect(0, "run " + job + " --seed 1 --out shared", "", ranks);
      EXPECT_EQ(summary("shared"), summary("alone")) << job << " on " << ranks;
      EXPECT_EQ(read("shared/history.jsonl"), read("alone/history.jsonl"));
      std::filesystem::remove_all(folder / "shared");
    }
    std::filesystem::remove_all(folder / "alone");
  }
}

TEST_F(Command, BadUsageExitsTwoWithItsCauseOnceAndWritesNothing) {
  write("bad.csv", "Date,HomeTeam,AwayTeam,FTHG,FTAG\n2020-01-01,A,B,1,x\n");
  const std::vector<std::pair<std::string, std::string>> mistakes = {
      {"football --data bad.csv", "bad.csv:2: 'x' in column 'FTAG'"},
      {"gamma --acuracy 1", "did you mean '--accuracy'"},
      {"football --data missing.csv", "cannot read missing.csv"},
      {"footbal", "did you mean 'football'"},
      {"football", "needs match results"},
      {"football --example --until 2020-13-01", "--until: '2020-13-01' is not a date"},
      {"gamma --every 7d", "--from and --every go together"},
      {"gamma --accuracy 0", "--accuracy must be above 0"},
      {"gamma --accuracy 0.1 --beta1 0.2", "--beta1"},
      {"gamma --gamma1 0.9", "gamma1 < gamma2"},
      {"gamma --seed -1", "--seed"},
      {"gamma --kernel nut", "did you mean 'nuts'"},
      {"gamma --prob 'x[1]=3'", "--prob: cannot read"},
      {"gamma --config '{\"shap\": 1}'", "did you mean 'shape'"},
      {"gamma --cover 'x[1]=0:3,4:inf'", "no part covers"},
      {"linear-gaussian --example --every 7d", "no dates"}};
  for (std::size_t i = 0; i < mistakes.size(); ++i) {
    expect(2, "run " + mistakes[i].first + " --out run", mistakes[i].second);
    if (i < 3) expect(2, "run " + mistakes[i].first + " --out run", mistakes[i].second, 3);
    EXPECT_FALSE(exists("run")) << mistakes[i].first;
  }
  expect(2, "export run path.csv --path --weighted", "excludes");
  expect(2, "shwo run", "did you mean 'show'");
  expect(2, "show run", "holds no run");
  expect(2, "update run", "holds no run");
}

TEST_F(Command, SlurmLaunchMistakesGetTheirRemedy) {
  for (const auto& [variables, remedy] : std::vector<std::pair<std::string, std::string>>{
           {"SLURM_STEP_ID=0 SLURM_STEP_NUM_TASKS=4 SLURM_PROCID=0", "without PMIx"},
           {"SLURM_NTASKS=4", "with no launcher"}}) {
    const Exit exit = shell("env " + variables + command_line("run gamma --out run"));
    EXPECT_EQ(exit.code, 2);
    EXPECT_THAT(exit.err, testing::AllOf(HasSubstr(remedy), HasSubstr("srun --mpi=pmix")));
  }
}

TEST_F(Command, AWaitingRankSleeps) {
  // The model sleeps too, so nearly all processor time would be the spinning of the rank with no
  // chain.
  rusage before{};
  rusage after{};
  getrusage(RUSAGE_CHILDREN, &before);
  const io::Stopwatch watch;
  expect(3,
         "run " + plugin("faulty") + " --config '{\"slow\":1}' --chains 1 --max-time 6 --out run",
         "--max-time", 2);
  getrusage(RUSAGE_CHILDREN, &after);
  EXPECT_LT(static_cast<double>(after.ru_utime.tv_sec - before.ru_utime.tv_sec +
                                after.ru_stime.tv_sec - before.ru_stime.tv_sec),
            watch.seconds() / 2);
}

TEST_F(Command, ThePremierLeagueReplayMatchesTheReference) {
  SKIP_WITHOUT_DATA();
  // Longer replays, and the paper's kernel, are run by setting this.
  const char* variant = std::getenv("SHINGLE_REPLAY");
  const std::string options = variant == nullptr ? "--every 7d --until 2012-07-01" : variant;
  const std::string until = options.substr(options.find("--until ") + 8, 10);
  expect(0,
         "run football --data " + data_path("epl/*.csv") +
             " --from 2010-07-01 --seed 1 --out run " + options,
         "", 2);
  const Result forecast = result("run");
  if (variant == nullptr) {
    EXPECT_EQ(forecast.counters.batches, 73);
    EXPECT_EQ(forecast.counters.observations, 2660);
  }
  EXPECT_LT(forecast.counters.resumes, forecast.counters.batches);
  std::istringstream history(read("run/history.jsonl"));
  for (std::string line; std::getline(history, line);)
    EXPECT_LE(nlohmann::json::parse(line)["accuracy"], 0.0125);
  expect_reference_ranks(forecast, until);
  // From 20,000 draws of Stan's NUTS: means, and standard deviations over the root of 2,000
  // effective draws.
  for (const auto& [name, mean, sd] :
       std::vector<std::tuple<std::string, double, double>>{{"lambda_home", 1.4504, 0.0235},
                                                            {"lambda_away", 1.0339, 0.0198},
                                                            {"eta", 0.9606, 0.048},
                                                            {"sigma_stay", 0.0866, 0.0145},
                                                            {"mu_promoted", -0.2425, 0.0372},
                                                            {"sigma_promoted", 0.1143, 0.0375}}) {
    if (until == "2012-07-01") expect_near(forecast[name], mean, sd / std::sqrt(2000));
  }
}

}  // namespace
}  // namespace shingle::test
