#include <fmt/format.h>

#include "frontends/loader/stan.hpp"
#include "support/checks.hpp"
#include "support/shell.hpp"
#include "truths/aliases.hpp"
#include "truths/laws.hpp"
#include "truths/runs.hpp"

namespace shingle::test {
namespace {

class Plugins : public InFolder {
 protected:
  static std::string faulty(const std::string& fault) {
    return fmt::format("run {} --config '{{\"{}\": 1}}' --seed 1 --out {}", plugin("faulty"), fault,
                       fault);
  }

  /// The tutorial's rates have independent beta posteriors.
  static void expect_hospital_rates(const Result& result) {
    const Data records(
        Inputs{.files = {io::read_data_file(SHINGLE_SOURCE_DIR "/docs/simulated-records.csv")}});
    const auto hospitals = records.numbers("hospital");
    const auto outcomes = records.numbers("readmitted");
    for (int h = 1; h <= 4; ++h) {
      double readmitted = 1;
      for (std::size_t i = 0; i < records.size(); ++i)
        readmitted += hospitals[i] == h ? outcomes[i] : 0;
      expect_near(result[fmt::format("rate[{}]", h)],
                  readmitted / static_cast<double>(std::ranges::count(hospitals, h) + 2));
    }
  }
};

TEST_F(Plugins, TheTutorialsStaticModelRunsUnderMpirun) {
  const Exit exit = shingle(SHINGLE_BINARY_DIR "/bin/hospitals", 2);
  ASSERT_EQ(exit.code, 0) << exit.err;
  EXPECT_EQ(occurrences(exit.out, "met: every"), 1U);
  expect_hospital_rates(result("runs/hospitals"));
}

TEST_F(Plugins, TheTutorialsStreamingModelReplaysAndUpdates) {
  expect(0,
         "run " + plugin("readmissions") +
             " --data " SHINGLE_SOURCE_DIR
             "/docs/simulated-records.csv --from 2025-03-01 --every 7d "
             "--until 2025-06-01 --prob 'rate[3]>0.15' --seed 1 --out run",
         "", 2);
  expect(0, "update run --until none");
  EXPECT_LT(result("run").counters.resumes, result("run").counters.batches);
  expect_hospital_rates(result("run"));
}

TEST_F(Plugins, ACallersCommunicatorIsUsedAndItsMpiLeftAlone) {
  const Exit exit = shingle(SHINGLE_BINARY_DIR "/bin/split_world", 4);
  EXPECT_EQ(exit.code, 0) << exit.err;
  EXPECT_THAT(exit.out, testing::HasSubstr("4 ranks are right"));
}

TEST_F(Plugins, ZeroDensityIsAWallAndNanIsAFailure) {
  const double truncated_mean =
      -std::exp(-2.5 * 2.5 / 2) / std::sqrt(2 * std::numbers::pi) / normal_below(2.5);
  expect(0, faulty("zero") + " --accuracy 0.003");
  expect_near(result("zero")["x[1]"], truncated_mean);
  expect(3, faulty("nan") + " --accuracy 0.003", "may hold real mass");
  EXPECT_THAT(result("zero").warnings, testing::IsEmpty());
  EXPECT_GT(result("nan").counters.nans, 0);
  EXPECT_THAT(result("nan").warnings, mentions("the first: x[1] = "));
}

TEST_F(Plugins, AFileThatIsNoPluginExitsTwo) {
  write("notes.so", "not a library");
  expect(2, "run ./notes.so --out run", "cannot load", 2);
  expect(2, "run ./missing.so --out run", "cannot load");
  expect(2, "run " + plugin("libshingle") + " --out run", "is no plug-in");
  expect(2, "run " + plugin("future") + " --out run", "rebuild it");
}

TEST_F(Plugins, StanNamesGetBrackets) {
  for (const auto& [stan, shown] :
       std::map<std::string, std::string>{{"mu", "mu"},
                                          {"b.2.3", "b[2,3]"},
                                          {"z.10.real", "z[10].real"},
                                          {"pair.1:2.3", "pair[1]:2[3]"}}) {
    EXPECT_EQ(loader::bracketed(stan), shown);
  }
}

TEST_F(Plugins, AStanModelRunsStreamsAndUpdates) {
  write("one.json", "\xEF\xBB\xBF{\"y\": [1, 2, 0, 1], \"columns\": 2}\n");
  write("two.json", R"({"y": [1, 2, 0, 1, 2], "columns": 2})");
  write("three.json", R"({"y": [1, 2, 0, 1, 2, 1], "columns": 2})");
  write("wider.json", R"({"y": [1], "columns": 3})");
  write("lacking.json", "{}");
  expect(0,
         "run " + plugin("stan_like") +
             " --data one.json two.json --prob 'b[1,1]>1' --cover 'scale=-inf:1.5,1:inf' --seed 1 "
             "--out run",
         "", 2);
  const Result streamed = result("run");
  EXPECT_EQ(streamed.counters.batches, 1);
  expect_near(streamed["P(b[1,1]>1)"], 0.5);
  for (const auto& [name, truth] :
       std::map<std::string, double>{{"b[1,1]", 1},
                                     {"b[2,2]", 0},
                                     {"twice", 2},
                                     {"y_new", 1},
                                     {"scale", 1 - 6 / std::expm1(6)}}) {
    expect_near(streamed[name], truth);
  }
  EXPECT_GT(streamed.counters.rejections, 0);
  EXPECT_THAT(streamed.warnings, mentions("scale is too large"));

  const std::string before = read("run/summary.json");
  expect(2, "update run --data lacking.json", "lacking.json: ");
  EXPECT_EQ(read("run/summary.json"), before);
  expect(0, "update run --data three.json");
  expect_near(result("run")["b[1,1]"], 1);
  const std::int64_t resumes = result("run").counters.resumes;
  expect(0, "update run --data two.json --accuracy 1 --withdraw");
  EXPECT_EQ(result("run").counters.resumes, resumes + 1) << "a withdrawal needs new samples";
  expect(2, "update run --data wider.json", "4 of the run's 5 rows");
  expect(0, "update run --data wider.json --withdraw");
  EXPECT_FALSE(result("run").log_predictive);
  expect_near(result("run")["b[1,1]"], 0.5);
  expect_near(result("run")["b[2,3]"], 0);
  expect(2,
         "run " + plugin("stan_like") + " --data one.json --cover 'y_new=-inf:1,0:inf' --out other",
         "drawn at random");
}

TEST_F(Plugins, ThePeriodicExampleWorksThroughUpdatesAsAPluginAndAsAStanLibrary) {
  const Data data(periodic_inputs());
  const std::string watch = fmt::format(" --cover modes --accuracy 0.01 --seed 1 --prob '{}'",
                                        fmt::join(alias_events, "' --prob '"));
  for (std::size_t rows = 40; rows <= 100; rows += 10) {
    const auto times = data.first(rows).numbers("t");
    const auto values = data.first(rows).numbers("y");
    std::string table = "t,y\n";
    for (std::size_t i = 0; i < rows; ++i) table += fmt::format("{},{}\n", times[i], values[i]);
    write("seen.csv", table);
    write("seen.json", fmt::format(R"({{"t": [{}], "y": [{}]}})", fmt::join(times, ","),
                                   fmt::join(values, ",")));
    const Aliases exact = exact_aliases(rows);
    for (const auto& [model, file] : {std::pair<std::string, std::string>("periodic", "seen.csv"),
                                      {"stan_like", "seen.json"}}) {
      expect(0,
             fmt::format("{} --data {}",
                         rows == 40 ? fmt::format("run {}{} --out {}", plugin(model), watch, model)
                                    : "update " + model,
                         file));
      const Result now = result(model);
      for (std::size_t k = 0; k < alias_events.size(); ++k)
        expect_near(now["P(" + alias_events[k] + ")"], exact.below[k]);
      expect_evidence(now, exact.log_evidence);
    }
  }
}

}  // namespace
}  // namespace shingle::test
