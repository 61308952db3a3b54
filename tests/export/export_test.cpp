#include <netcdf.h>

#include <shingle/inputs.hpp>
#include <shingle/run.hpp>

#include "base/files.hpp"
#include "frontends/export/charts.hpp"
#include "frontends/export/export.hpp"
#include "math/stats/mixing.hpp"
#include "support/checks.hpp"
#include "support/shell.hpp"
#include "truths/runs.hpp"

namespace shingle::test {
namespace {

using Export = InFolder;

double weighted_mean(const std::vector<double>& values, const std::vector<double>& log_weights) {
  double total = 0;
  double weight = 0;
  for (std::size_t i = 0; i < values.size(); ++i) {
    weight += std::exp(log_weights[i]);
    total += std::exp(log_weights[i]) * values[i];
  }
  return total / weight;
}

std::vector<double> netcdf_variable(const std::filesystem::path& path, const char* name,
                                    std::size_t size) {
  int file = 0;
  int group = 0;
  int variable = 0;
  std::vector<double> values(size);
  EXPECT_TRUE(nc_open(path.c_str(), NC_NOWRITE, &file) == NC_NOERR &&
              nc_inq_ncid(file, "posterior", &group) == NC_NOERR &&
              nc_inq_varid(group, name, &variable) == NC_NOERR &&
              nc_get_var_double(group, variable, values.data()) == NC_NOERR);
  nc_close(file);
  return values;
}

TEST_F(Export, ARareEventHasItsPiecesAndCurveInTheTextAndTheReport) {
  write("pair.json", R"({"weights": [1], "means": [[0, 0]], "covariances": [[[1, 0], [0, 1]]]})");
  const Exit exit = shingle(
      "run mixture --config pair.json --prob 'x[1]>4 or x[2]<-4' --cover tail --seed 1 --out run");
  EXPECT_THAT(exit.out, testing::ContainsRegex("#2 .* x.1. = "));
  expect(0, "report run");
  EXPECT_EQ(occurrences(read("run/report.html"), "at other thresholds</figcaption>"), 1U);
  EXPECT_EQ(occurrences(read("run/report.html"), R"(aria-label="x[2] in the pieces of)"), 1U);
}

TEST_F(Export, AVolatilityReplayHasItsPathAndItsPredictiveDensity) {
  expect(0, "run volatility --example --from 290 --every 5 --accuracy 0.02 --seed 1 --out run");
  expect(0, "export run path.csv --path");
  const Table path("path", read("path.csv"));
  ASSERT_EQ(path.rows(), 300U);
  for (const std::string kind : {"filtered", "smoothed"}) {
    expect_near(result("run")["volatility"],
                path.numbers(path.column(kind + "_mean")).back().value_or(0),
                path.numbers(path.column(kind + "_mcse")).back().value_or(0));
  }
  expect(0, "report run");
  for (const std::string caption : {"Filtered volatility", "Smoothed volatility", "Running sum"})
    EXPECT_EQ(occurrences(read("run/report.html"), caption + "</figcaption>"), 1U);
  expect(0, "run gamma --seed 1 --out other");
  expect(2, "export other path.csv --path", "has no hidden path");
}

TEST_F(Export, DrawsKeepTheMeanAndShowNoMoreInformationThanThereIs) {
  for (const auto& [job, name] : std::map<std::string, std::string>{
           {"football --example --from 2024-11-01", "eta"},
           {"gamma --cover 'x[1]=0:3.55,3.45:7.55,7.45:inf'", "x[1]"}}) {
    std::filesystem::remove_all(folder / "run");
    expect(0, "run " + job + " --seed 1 --out run");
    for (const char* target : {"even.csv", "even.nc", "weighted.csv --weighted"})
      expect(0, std::string("export run ") + target);
    const Estimate estimate = result("run")[name];

    const Data weighted(Inputs{.files = {io::read_data_file(folder / "weighted.csv")}});
    EXPECT_NEAR(weighted_mean(weighted.numbers(name), weighted.numbers(".log_weight")),
                *estimate.mean, 1e-9);
    const Data even(Inputs{.files = {io::read_data_file(folder / "even.csv")}});
    const auto values = even.numbers(name);
    const auto size = static_cast<double>(values.size());
    EXPECT_NEAR(weighted_mean(values, std::vector<double>(values.size())), *estimate.mean,
                errors_allowed * *estimate.sd / std::sqrt(size));
    const double apparent =
        size /
        stats::autocorrelation_time(values, static_cast<std::size_t>(even.numbers(".chain").back()))
            .overall;
    EXPECT_LT(apparent, 1.5 * *estimate.ess);  // each has a standard error of about a tenth
    EXPECT_EQ(netcdf_variable(folder / "even.nc", name == "eta" ? "eta" : "x", values.size()),
              values);
  }
  expect(2, "export run draws.txt", "must end in .csv or .nc");
}

TEST_F(Export, OddTeamNamesStayPlainText) {
  const std::vector<std::string> teams = {"<script>", "=1+1", "O'Neill, \"FC\""};
  write("odd.csv",
        "Date,Home,Away,HG,AG\n2020-01-01,<script>,=1+1,1,0\n2020-01-08,\"O'Neill, "
        "\"\"FC\"\"\",=1+1,2,2\n");
  expect(0, "run football --data odd.csv --from 1 --every 1 --seed 1 --out run");
  for (const char* command :
       {"update run --accuracy 0.01", "report run", "export run draws.csv", "export run draws.nc"})
    expect(0, command);
  const std::string page = read("run/report.html");
  for (const char* active : {"<script", "src=", "href=", "url(", "nan", "O'Neill"})
    EXPECT_EQ(occurrences(page, active), 0U) << active;
  EXPECT_THAT(page, testing::HasSubstr("&#60;script&#62;"));
  const Table draws("draws", read("draws.csv"));
  for (const std::string& team : teams) {
    EXPECT_TRUE(result("run")["rank[" + team + ",1]"].mean);
    EXPECT_THAT(draws.headings(), testing::Contains("strength[" + team + "]"));
  }
}

TEST_F(Export, TheReportOpensWithTheVerdictWhateverItIs) {
  expect(
      3,
      "run mixture --example --cover 'x[1]=-inf:12.1,12:inf' --max-steps 20000 --seed 1 --out run");
  expect(0, "report run");
  const std::string page = read("run/report.html");
  EXPECT_LT(page.find("unreliable: do not trust"), page.find("<table"));
  EXPECT_THAT(page, testing::HasSubstr("never reached"));
}

TEST_F(Export, ReplacesOnlyItsOwnFilesUnlessForced) {
  write("y.csv", "y\n1\n-1\n2\n0\n1\n");
  expect(0, "run " + plugin("pointwise") + " --data y.csv --seed 1 --out run");
  std::filesystem::create_hard_link(folder / "y.csv", folder / "link.csv");
  for (const std::string name : {"y.csv", "link.csv"})
    expect(2, "export run " + name, "holds data of this run");
  EXPECT_EQ(read("y.csv"), "y\n1\n-1\n2\n0\n1\n");

  for (const auto& [command, name] :
       {std::pair<std::string, std::string>("export run my.csv", "my.csv"),
        {"export run my.nc", "my.nc"},
        {"report run", "run/report.html"}}) {
    write(name, "mine");
    write(name + ".new", "mine");
    expect(2, command, "was not made by shingle");
    EXPECT_EQ(read(name), "mine");
    expect(0, command + " --force");
    expect(0, command);
    EXPECT_NE(read(name), "mine");
    EXPECT_EQ(read(name + ".new"), "mine");
  }

  write("summary.json", "{}");
  expect(2, "run gamma --out .", "was not made by shingle");
  EXPECT_EQ(read("summary.json"), "{}");
  std::filesystem::remove(folder / "run/run.sqlite");
  expect(0, "run gamma --out run");
}

TEST_F(Export, AHeadingIsNoFormulaEvenAfterABlank) {
  const Plain model{{{"\t=1+1"}}, [](View x) { return -x[0] * x[0] / 2; }};
  run(model, {.seed = 1, .out = folder / "run"});
  expect(0, "export run draws.csv");
  EXPECT_THAT(read("draws.csv"), testing::HasSubstr(",\"'\t=1+1\"\n"));
}

TEST_F(Export, AFullDiskIsNamed) {
  if (shell("unshare -rm true").code != 0) GTEST_SKIP() << "mount namespaces cannot be made here";
  expect(0, "run gamma --seed 1 --out run");
  std::filesystem::create_directory(folder / "small");
  for (const auto& [name, size] :
       std::vector<std::pair<std::string, std::string>>{{"small/draws.nc", "4k"},
                                                        {"small/draws.nc", "16k"},
                                                        {"small/draws.nc", "48k"},
                                                        {"small/draws.csv", "16k"}}) {
    const Exit exit =
        shell("unshare -rm sh -c 'mount -t tmpfs -o size=" + size + " none small && " +
              command_line("export run " + name) + "; echo $?; ls -A small'");
    EXPECT_THAT(exit.err, testing::HasSubstr(name + ": No space left"));
    EXPECT_EQ(exit.out, "1\n");
  }
}

/// Independent normal draws, whose steps count as divergent above 3.
struct Marking {
  struct Draw final : Kernel {
    Step step(MutableView x, Rng& rng) override {
      x[0] = rng.normal();
      return {.divergent = x[0] > 3};
    }
  };

  [[nodiscard]] static std::size_t dimension() { return 1; }
  [[nodiscard]] static double log_density(View x) { return -x[0] * x[0] / 2; }
  [[nodiscard]] static std::vector<KernelChoice> kernels() {
    return {{"draw", [](const Part& /*part*/) { return std::make_unique<Draw>(); }}};
  }
};

TEST_F(Export, DivergentDrawsAreMarked) {
  static_cast<void>(run(Marking(), {.seed = 1, .thin = 1, .out = folder / "run"}));
  const Draws draws = exports::read_with_draws(folder / "run").draws;
  std::vector<std::size_t> above;
  for (std::size_t i = 0; i < draws.size(); ++i) {
    if (draws.row(i)[0] > 3) above.push_back(i);
  }
  ASSERT_FALSE(above.empty());
  EXPECT_EQ(draws.divergent, above);
}

TEST(Lifetimes, AreKaplanMeiersProductLimit) {
  std::vector<engine::Record> history(3);
  history[0].ages = {{0, 100}};
  history[1].ages = {{0, 50}, {1, 100}};
  history[2].ages = {{0, 10}, {1, 100}, {2, 40}};
  for (std::int64_t target = 0; auto& record : history) record.result.counters.batches = target++;
  EXPECT_THAT(exports::survival(history),
              testing::Pointwise(testing::DoubleNear(1e-12), std::vector{1.0, 0.75, 0.15}));
}

}  // namespace
}  // namespace shingle::test
