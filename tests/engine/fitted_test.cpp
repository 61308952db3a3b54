// The default sampler for a model with no gradient.
#include <numbers>

#include "math/stats/numeric.hpp"
#include "support/answers.hpp"
#include "truths/costly.hpp"

namespace shingle::test {
namespace {

TEST(Fitted, TheBenchmarksAnswersAreThePublishedOnes) {
  EXPECT_NEAR(costly("shells_2").log_evidence, -1.7456, 1e-4);
  EXPECT_NEAR(costly("shells_10").log_evidence, -14.5905, 1e-4);
  EXPECT_NEAR(costly("eggbox").log_evidence, 235.856, 1e-3);
  EXPECT_NEAR(costly("ridge").log_evidence, -11.8794, 1e-4);
  EXPECT_NEAR(costly("pairs_10").log_evidence, -21.4021, 1e-4);
}

TEST(Fitted, EachBenchmarkTargetIsRightWithinItsBudget) {
  for (const Costly& target : costly_targets()) {
    SCOPED_TRACE(target.name);
    const Result result = run(target.model, {.seed = 1});
    EXPECT_EQ(result.kernel, "fitted");
    expect_right(result, target);
    EXPECT_LE(result.counters.evaluations, target.budget);
  }
}

TEST(Fitted, ModesThatTemperingLosesAndFarTargetsAreFound) {
  for (const char* name :
       {"wide_pairs_4", "narrow_pairs_4", "unequal_modes_10", "far_normal_4", "student_8"}) {
    SCOPED_TRACE(name);
    expect_right(run(costly(name).model, {.seed = 1}), costly(name));
  }
}

TEST(Fitted, ManyChainsShareOneWarmUp) {
  const Costly& target = costly("normal_6");
  const Result many = run(target.model, {.chains = 256, .seed = 1});
  expect_right(many, target);
  EXPECT_LE(real(many.counters.evaluations),
            2.5 * real(run(target.model, {.chains = 8, .seed = 1}).counters.evaluations));
}

TEST(Fitted, ManyDimensionsCostMoreOnlyByDegrees) {
  const Costly target = correlated_normal(40, 0.5);
  const Result result = run(target.model, {.seed = 1});
  expect_right(result, target);
  EXPECT_LE(result.counters.calls, 150'000);
  EXPECT_THAT(refusal([] {
                static_cast<void>(run(correlated_normal(301, 0).model, {.kernel = "fitted"}));
              }),
              testing::HasSubstr("needs 1 to 300 continuous parameters"));
}

TEST(Fitted, ManyModesOfUnequalWidthAreAllFound) {
  for (std::uint64_t seed = 1; seed <= 4; ++seed) {
    const Costly target = scattered_modes(2, 20, seed);
    expect_right(run(target.model, {.seed = seed}), target);
  }
}

/// Narrow normals at -3 and 3. Each row adds its value to the right one's log weight.
struct Seesaw {
  explicit Seesaw(const Data& data) {
    for (const double y : data.numbers("y")) tilt += y;
  }
  [[nodiscard]] static std::size_t dimension() { return 1; }
  [[nodiscard]] double log_density(View x) const {
    return log_add(-50 * square(x[0] + 3), tilt - 50 * square(x[0] - 3));
  }

  double tilt = 0;
};

TEST(Fitted, AModeThatFadesAndComesBackIsNotLost) {
  std::string rows = "y\n";
  for (int row = 0; row < 40; ++row) rows += "0\n";
  rows += "30\n0\n-29\n-31\n";
  std::vector<double> tilts = {0, 30, 30, 1, -30};
  Options options{.replay = Replay{std::size_t{40}, std::size_t{1}}, .seed = 1};
  options.on_target = [&](const Result& result) {
    const double tilt = tilts.at(static_cast<std::size_t>(result.counters.batches));
    expect_near(result["x[1]"], 3 * std::tanh(tilt / 2));
  };
  EXPECT_EQ(run_on<Seesaw>({.files = {{"simulated", rows}}}, options).counters.batches, 4);
}

/// The mean of unit normals, under a flat prior. Its since() leaves out a constant.
struct FlatMean {
  explicit FlatMean(const Data& data) : ys(data.numbers("y")) {}
  [[nodiscard]] static std::size_t dimension() { return 1; }
  [[nodiscard]] double log_density(View x) const { return from(0, x[0]); }
  [[nodiscard]] Change since(const FlatMean& earlier) const {
    return Change::reweight(
        [this, seen = earlier.ys.size()](View x) { return 7 + from(seen, x[0]); });
  }
  [[nodiscard]] double from(std::size_t row, double mean) const {
    double total = 0;
    for (; row < ys.size(); ++row) total -= square(ys[row] - mean) / 2;
    return total;
  }

  std::vector<double> ys;
};

TEST(Evidence, FollowsAReplayThroughASurpriseAndAModelsOwnReweighting) {
  std::string rows = "y\n";
  for (int row = 0; row < 40; ++row) rows += row < 30 ? "0\n" : "6\n";
  for (const auto bound : {std::optional<double>(), std::optional(0.01)}) {
    Options options{
        .replay = Replay{std::size_t{20}, std::size_t{5}}, .seed = 1, .evidence = bound};
    options.on_target = [](const Result& result) {
      const double count = real(result.counters.observations);
      const double sixes = std::max(0.0, count - 30);
      expect_evidence(
          result, std::log(2 * std::numbers::pi / count) / 2 - 18 * sixes * (1 - sixes / count));
    };
    EXPECT_EQ(run_on<FlatMean>({.files = {{"simulated", rows}}}, options).status, Status::met);
  }
}

TEST(Evidence, ItsBoundIsMetUnderAnyKernel) {
  const Costly target = correlated_normal(3, 0.5);
  for (const char* kernel : {"fitted", "random-walk"}) {
    SCOPED_TRACE(kernel);
    const Result result = run(target.model, {.kernel = kernel, .seed = 1, .evidence = 0.001});
    expect_right(result, target);
    EXPECT_LE(result.log_evidence.value_or(LogEvidence{0, 1}).mcse, 0.001);
  }
}

TEST(Evidence, ABoundThatCannotBeKeptIsRefused) {
  const auto refused = [](const Plain& model, double bound) {
    return refusal([&] { static_cast<void>(run(model, {.evidence = bound})); });
  };
  for (const double bound : {0.0, -1.0, unknown})
    EXPECT_THAT(refused(costly("normal_6").model, bound), testing::HasSubstr("must be above 0"));
  const Plain coin{{{"x", {0, 1}, true}}, [](View) { return 0.0; }};
  EXPECT_THAT(refused(coin, 0.1), testing::HasSubstr("continuous parameters"));
}

}  // namespace
}  // namespace shingle::test
