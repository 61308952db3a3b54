// Real Stan. Each program is compiled once into a cache in the build tree.
#include <fmt/format.h>

#include <atomic>
#include <numbers>
#include <thread>

#include <shingle/rng.hpp>

#include "base/files.hpp"
#include "frontends/loader/cache.hpp"
#include "support/checks.hpp"
#include "support/shell.hpp"

namespace shingle::test {
namespace {

using testing::HasSubstr;
using testing::Not;

class StanFiles : public InFolder {
 protected:
  StanFiles() {
    for (const std::string name : {"counts.stan", "decay.stanfunctions"})
      write(name, io::read_file(SHINGLE_SOURCE_DIR "/tests/fixtures/" + name));
  }

  /// With no CmdStan or cache but what `settings` name.
  [[nodiscard]] Exit run_with(const std::string& settings) const {
    return shell(fmt::format(
        "env -u CMDSTAN -u CONDA_PREFIX -u SHINGLE_CACHE_DIR -u XDG_CACHE_HOME HOME=. {} {}",
        settings, command_line("run counts.stan --out run")));
  }
};

class StanPrograms : public StanFiles {
 protected:
  void SetUp() override {
    const char* installed = SHINGLE_SOURCE_DIR "/build/cmdstan/bin/cmdstan";
    if (std::filesystem::exists(installed)) setenv("CMDSTAN", installed, 1);
    if (std::getenv("CMDSTAN") == nullptr)
      GTEST_SKIP() << "no CmdStan: ./dev test installs it with micromamba, or set CMDSTAN";
    setenv("SHINGLE_CACHE_DIR", SHINGLE_BINARY_DIR "/stan-cache", 1);
    // CmdStan's level of optimisation. These programs take longer to compile than to run.
    setenv("O", "0", 1);
  }

  /// The program fails above u = 0.5 in the way that is named, if any.
  void write_counts(const std::string& name, const std::vector<int>& counts,
                    const std::string& failure = "") const {
    std::string text =
        fmt::format(R"({{"N": {}, "y": [{}])", counts.size(), fmt::join(counts, ","));
    for (const char* way : {"reject", "fatal", "overrun", "undefined"})
      text += fmt::format(R"(, "{}_above": {})", way, way == failure ? 0.5 : 2);
    write(name, text + "}");
  }
};

TEST_F(StanPrograms, ThatGainAStateWithEachObservationMatchTheKalmanFilter) {
  std::vector<double> y;
  double mean = 0;
  double variance = 1e4 - 0.25;
  double log_predictive = 0;
  auto observe = [&, rng = Rng(3)]() mutable {
    const double surprise = y.emplace_back(1000 + rng.normal()) - mean;
    const double spread = (variance += 0.25) + 1;
    log_predictive = -(surprise * surprise / spread + std::log(2 * std::numbers::pi * spread)) / 2;
    mean += variance / spread * surprise;
    variance /= spread;
    write("y.json", fmt::format(R"({{"N": {}, "y": [{}], "step": 0.5, "noise": 1}})", y.size(),
                                fmt::join(y, ",")));
  };
  while (y.size() < 30) observe();
  expect(0,
         "run " SHINGLE_SOURCE_DIR "/tests/fixtures/level.stan --data y.json --seed 1 --out run");
  for (const int ranks : {0, 2, 0}) {
    observe();
    expect(0, "update run --data y.json", "", ranks);
    const Result updated = result("run");
    expect_near(updated[fmt::format("level[{}]", y.size())], mean);
    expect_near(updated["offset_of_gauge"], 50);
    expect_near(updated.log_predictive, log_predictive);
    EXPECT_LE(updated.carry.value().evaluations_in_all, 12'000);
  }
}

TEST_F(StanPrograms, GiveTheExactAnswerAndTheSameBitsOnTwoRanks) {
  write_counts("data.json", {3, 5, 4});
  const std::string run = "run counts.stan --data data.json --cover modes --seed 1 --out ";
  expect(0, run + "two", "the compiled program is", 2);
  // The posterior is gamma with shape 14 and rate 4.
  const Result two = result("two");
  expect_near(two["rate"], 3.5);
  expect_near(two["y_new"], 3.5);
  expect_near(two["decayed"], 3.5 * std::exp(-1));
  expect_near(two["summed"], 12 * 3.5);
  EXPECT_FALSE(two["unassigned"].mean || two["unassigned"].watched);
  // The factorials are terms that Stan leaves out.
  expect_evidence(two, std::lgamma(14) - 14 * std::log(4) - std::log(6 * 120 * 24));
  EXPECT_FALSE(two.prior_normalised);

  const Exit one = shingle(run + "one");
  EXPECT_EQ(summary("one"), summary("two"));
  EXPECT_THAT(one.err, Not(HasSubstr("compiling")));
  EXPECT_THAT(one.err, HasSubstr("counts: 3"));
  EXPECT_THAT(one.out, Not(HasSubstr("counts: 3")));
}

TEST_F(StanPrograms, StreamAndUpdate) {
  write_counts("one.json", {3, 5, 4});
  write_counts("two.json", {3, 5, 4, 2});
  write_counts("three.json", {3, 5, 4, 2, 6});
  write("lacking.json", R"({"N": 1})");
  expect(0, "run counts.stan --data one.json two.json --seed 2 --out run");
  EXPECT_EQ(result("run").counters.batches, 1);
  expect_near(result("run")["rate"], 16.0 / 5);
  expect(2, "update run --data lacking.json", "lacking.json: ");
  expect(0, "update run --data three.json", "", 2);
  expect_near(result("run")["rate"], 22.0 / 6);
}

TEST_F(StanPrograms, RejectAPointOnlyForADomainError) {
  const auto run = [&](const std::string& failure) {
    write_counts("data.json", {3}, failure);
    return "run counts.stan --data data.json --seed 3 --out " + failure;
  };
  expect(0, run("reject"));
  expect_near(result("reject")["u"], 0.25);
  expect(1, run("fatal"), "u is fatal (in 'counts.stan', line 29", 2);
  expect(1, run("overrun"), "index 2 out of range");

  // An error in the generated quantities must not cut the posterior either.
  expect(0, run("undefined"), "u is undefined");
  expect_near(result("undefined")["u"], 0.5);
  EXPECT_FALSE(result("undefined")["y_new"].mean);
  expect(3, "update undefined --watch y_new", "NaN");
}

TEST_F(StanPrograms, AreReadAgainWhenAnIncludedFileChanges) {
  write_counts("data.json", {3});
  expect(0, "run counts.stan --data data.json --seed 4 --out run");
  write("decay.stanfunctions", "vector decay(real t, vector amount) { return -amont; }");
  expect(2, "update run", "counts.stan has changed since this run was made");
  expect(2, "update run --model counts.stan", R"(Identifier "amont" not in scope)");
}

TEST_F(StanPrograms, AreSampledAfreshWhenDataLiftARejection) {
  write_counts("data.json", {3}, "reject");
  expect(0, "run counts.stan --data data.json --seed 5 --out run");
  write_counts("data.json", {3, 4});
  expect(0, "update run");
  expect_near(result("run")["u"], 0.5);
  EXPECT_FALSE(result("run").log_predictive);
}

TEST_F(StanFiles, AnRDumpIsRefusedBeforeAnythingIsCompiled) {
  write("data.R", "N <- 1\ny <- c(3)\n");
  expect(2, "run counts.stan --data data.R --out run", "data.R: Stan data are one JSON object");
}

TEST_F(StanPrograms, ShowStansOwnErrors) {
  write("broken.stan", "parameters {\n  real x\n}\n");
  expect(2, "run broken.stan --out run", "Syntax error in 'broken.stan', line 3", 2);
  expect(2, "run absent.stan --out run", "absent.stan: No such file");
  EXPECT_FALSE(exists("run"));
}

TEST_F(StanFiles, CmdStanIsSoughtInOrderAndItsAbsenceExplained) {
  const auto expect_refusal = [&](const std::string& settings, const std::string& message) {
    const Exit exit = run_with(settings);
    EXPECT_EQ(exit.code, 2) << settings;
    EXPECT_THAT(exit.err, HasSubstr(message)) << settings;
  };
  expect_refusal("", "counts.stan: there is no CmdStan");
  expect_refusal("CMDSTAN=/", "CMDSTAN is /, which is not");

  // None of these is built, so the message names the one that was chosen.
  for (const std::string place :
       {".cmdstan/cmdstan-2.9.0", ".cmdstan/cmdstan-2.36.0", "conda/bin/cmdstan", "named"}) {
    std::filesystem::create_directories(folder / place);
    write(place + "/makefile", "CMDSTAN_VERSION := 2.36.0\n");
  }
  expect_refusal("CONDA_PREFIX=other", ".cmdstan/cmdstan-2.36.0\n");
  expect_refusal("CONDA_PREFIX=conda", "conda/bin/cmdstan\n");
  expect_refusal("CONDA_PREFIX=conda CMDSTAN=named", "named\n");

  std::filesystem::create_directory(folder / "named/bin");
  write("named/bin/stanc", "");
  expect_refusal("CMDSTAN=named XDG_CACHE_HOME=counts.stan", "Set SHINGLE_CACHE_DIR");
}

TEST_F(StanFiles, ACacheEntryIsMadeOnceAndNeverLeftHalfMade) {
  const auto entry = folder / "cache/entry";
  const auto fail = [](const std::filesystem::path& draft) -> std::filesystem::path {
    io::replace_file(draft / "made", "half");
    throw InputError("no good");
  };
  EXPECT_EQ(refusal([&] { loader::fill_cache(entry, fail); }), "no good");
  EXPECT_FALSE(exists("cache/entry"));

  std::atomic<int> made = 0;
  const auto job = [&] {
    loader::fill_cache(entry, [&](const std::filesystem::path& draft) {
      ++made;
      std::this_thread::sleep_for(std::chrono::milliseconds(100));
      io::replace_file(draft / "made", "whole");
      return draft / "made";
    });
    EXPECT_EQ(read("cache/entry"), "whole");
  };
  std::thread other(job);
  job();
  other.join();
  EXPECT_EQ(made, 1);
  EXPECT_EQ(std::distance(std::filesystem::directory_iterator(folder / "cache"), {}), 2)
      << "only the entry and its lock remain";
}

}  // namespace
}  // namespace shingle::test
