#include <fmt/format.h>

#include <numeric>

#include "support/checks.hpp"
#include "truths/runs.hpp"

namespace shingle::test {
namespace {

/// The mean of unit normals, under a standard normal prior.
struct Level {
  explicit Level(const Data& data) : count(static_cast<double>(data.size())) {
    for (const double y : data.numbers("y")) total += y;
  }
  [[nodiscard]] static std::size_t dimension() { return 1; }
  [[nodiscard]] double log_density(View x) const { return x[0] * (total - (count + 1) * x[0] / 2); }
  double count;
  double total = 0;
};

/// Replays the values, and checks the mean after every batch.
Result replay(const std::vector<double>& values, Options options) {
  options.replay = Replay{std::size_t{20}, std::size_t{1}};
  options.seed = 1;
  options.on_target = [&, also = options.on_target](const Result& result) {
    const auto seen = result.counters.observations;
    expect_near(result["x[1]"], std::accumulate(values.begin(), values.begin() + seen, 0.0) /
                                    static_cast<double>(seen + 1));
    if (also) also(result);
  };
  return run_on<Level>({.files = {{"values", fmt::format("y\n{}\n", fmt::join(values, "\n"))}}},
                       options);
}

std::vector<double> noise(std::size_t count) {
  std::vector<double> values(count);
  Rng(9).fill_normal(values);
  return values;
}

TEST(Rolling, MeetsTheBoundAfterEveryBatchAndReusesSamples) {
  const Result result = replay(noise(120), {.accuracy = 0.004, .on_target = [](const Result& now) {
                                              EXPECT_LE(now["x[1]"].mcse, 0.004);
                                            }});
  EXPECT_EQ(result.status, Status::met);
  EXPECT_EQ(result.counters.batches, 100);
  EXPECT_LT(result.counters.resumes, 25);
}

TEST(Rolling, WorksOverACoverWithOverlaps) {
  const Result result =
      replay(noise(60), {.accuracy = 0.005, .cover = cover_of({"x[1]=-inf:0.1,-0.1:inf"})});
  EXPECT_EQ(result.status, Status::met);
  EXPECT_LT(result.counters.resumes, 20);
}

TEST(Rolling, WorksOverACoverThatRefinesItself) {
  const Result result =
      replay(noise(60), {.accuracy = 0.005, .cover = cover_of({"x[1]=-inf:0.01,-0.01:inf"})});
  EXPECT_EQ(result.status, Status::met);
  EXPECT_THAT(result.cover, testing::HasSubstr("also"));
  EXPECT_TRUE(result.log_predictive);
}

TEST(Rolling, RecoversFromBatchesThatCollapseTheWeights) {
  for (const double surprise : {12.0, 30.0, 1e4}) {
    auto values = noise(26);
    values[22] = surprise;
    EXPECT_EQ(replay(values, {}).status, Status::met) << surprise;
  }
}

/// Uniform on (0, x): a large value gives every earlier sample the weight zero.
struct Ceiling {
  explicit Ceiling(const Data& data) : values(data.numbers("y")) {}
  [[nodiscard]] static std::size_t dimension() { return 1; }
  [[nodiscard]] static std::vector<Parameter> parameters() { return {{"top", {0, 100}}}; }
  [[nodiscard]] double log_density(View x) const {
    return x[0] < std::ranges::max(values)
               ? -infinity
               : -20 * static_cast<double>(values.size()) * std::log(x[0]);
  }
  std::vector<double> values;
};

TEST(Rolling, RecoversWhenEveryWeightIsZero) {
  const Result result =
      run_on<Ceiling>({.files = {{"values", "y\n1\n30\n"}}},
                      {.replay = Replay{std::size_t{1}, std::size_t{1}}, .seed = 1});
  ASSERT_EQ(result.status, Status::met);
  expect_near(result["top"], 30.0 * 39 / 38);
}

TEST(Rolling, TheDatabaseStaysUnderItsCeilingOverManyBatches) {
  const Result result = replay(
      noise(800), {.control = {.n_max = 18000},
                   .on_target = [](const Result& now) { EXPECT_LE(now.counters.samples, 18000); }});
  EXPECT_EQ(result.status, Status::met);
}

TEST(Control, AChainThatNeverMovesIsUnreliable) {
  struct Frozen : Plain {
    struct Still final : Kernel {
      Step step(MutableView /*x*/, Rng& /*rng*/) override { return {}; }
    };
    [[nodiscard]] static std::vector<KernelChoice> kernels() {
      return {{"still", [](const Part&) { return std::make_unique<Still>(); }}};
    }
  };
  for (const auto burn_in : {std::optional<std::int64_t>(), std::optional<std::int64_t>(10)}) {
    const Result result = run(Frozen{{{{"x"}}, [](View x) { return -x[0] * x[0]; }}},
                              {.accuracy = 100, .seed = 1, .burn_in = burn_in});
    EXPECT_EQ(result.status, Status::unreliable);
    EXPECT_THAT(result.warnings, mentions("--kernel"));
    EXPECT_FALSE(result["x"].mcse);
  }
}

TEST(Control, ABoundOutOfReachIsSaidEarly) {
  const Result result = run_builtin("gamma", {}, {.accuracy = 1e-7, .seed = 1});
  EXPECT_EQ(result.status, Status::stopped);
  EXPECT_THAT(result.warnings, mentions("out of reach"));
  EXPECT_LT(result.counters.steps, 100000);
}

TEST(Control, TheUsersThinningAndBurnInAreUsedAsGiven) {
  const Result result =
      run_builtin("gamma", {}, {.accuracy = 1, .chains = 4, .seed = 1, .thin = 7, .burn_in = 500});
  EXPECT_EQ(result.counters.steps, 2000 + 7 * result.counters.samples);
}

/// Uniform from 0 to the number of rows.
struct Widening {
  explicit Widening(const Data& data) : top(static_cast<double>(data.size())) {}
  [[nodiscard]] static std::size_t dimension() { return 1; }
  [[nodiscard]] std::vector<Parameter> parameters() const { return {{"x", {0, top}}}; }
  [[nodiscard]] static double log_density(View /*x*/) { return 0; }
  double top;
};

TEST(Rolling, ARangeThatChangesWithTheDataGetsFreshSamples) {
  const Inputs rows{.files = {{"rows", "y\n1\n2\n"}}};
  Options options{.replay = Replay{std::size_t{1}, std::size_t{1}}, .seed = 1};
  expect_near(run_on<Widening>(rows, options)["x"], 1);
  options.cover = cover_of({"x=0:0.6,0.4:1"});
  EXPECT_THAT(refusal([&] { run_on<Widening>(rows, options); }),
              testing::HasSubstr("no part covers 1:2"));
}

}  // namespace
}  // namespace shingle::test
