// Whole runs over covers, against exact answers.

#include <set>

#include "support/checks.hpp"
#include "truths/laws.hpp"
#include "truths/runs.hpp"

namespace shingle::test {
namespace {

TEST(Covers, GammaHasItsMassesMomentsAndQuantiles) {
  for (const char* spec : {"x[1]=0:3.55,3.45:7.55,7.45:inf", "x[1]=-inf:5,2:9,4:inf"}) {
    const Options options{.cover = cover_of({spec}),
                          .functions = {{"square", [](View x) { return x[0] * x[0]; }}},
                          .seed = 1};
    const Result result = run_builtin("gamma", {}, options);
    ASSERT_EQ(result.status, Status::met);
    expect_near(result["x[1]"], 4);
    expect_near(result["square"], 20);
    for (std::size_t k = 0; const Interval part : options.cover.axes[0].intervals) {
      expect_near(result.parts[k++],
                  gamma4_below(part.upper) - gamma4_below(std::max(0.0, part.lower)));
    }
    const double error = errors_allowed / std::sqrt(*result["x[1]"].ess);
    EXPECT_NEAR(gamma4_below(*result["x[1]"].q50), 0.5, 0.75 * error);
    const Draws merged = result.draws.unweighted(1);
    std::size_t draw = 0;
    EXPECT_NEAR(*mean_of(merged.size(), [&] { return merged.row(draw++)[0]; }).mean, 4, 2 * error);
  }
}

TEST(Covers, ManyChainsAreDealtToThePartsThatNeedThem) {
  Options options{.accuracy = 0.003,
                  .cover = cover_of({"x[1]=-inf:1,0:2,1:3,2:inf"}),
                  .kernel = "random-walk",
                  .chains = 32,
                  .seed = 1};
  // Overlap counts would be refined, by a part with chains of its own.
  options.cover.bridge = true;
  const Result result = run_builtin("mixture", normal_pair(0), options);
  ASSERT_EQ(result.status, Status::met);
  expect_near(result["x[1]"], 0);
  for (std::size_t k = 0; const Interval part : options.cover.axes[0].intervals)
    expect_near(result.parts[k++], normal_below(part.upper) - normal_below(part.lower));

  std::set<std::size_t> in_the_first;
  for (std::size_t i = 0; i < result.draws.size(); ++i) {
    if (result.draws.row(i)[0] < 0) in_the_first.insert(result.draws.chains[i]);
  }
  EXPECT_GT(in_the_first.size(), 32U / 4);
}

TEST(Covers, WindowsReachOneInABillionWithinTwentyMillionSteps) {
  const Result result = run_builtin("mixture", normal_pair(0),
                                    {.events = {"x[1]>6"},
                                     .relative_accuracy = 0.05,
                                     .cover = cover_of({"tail"}),
                                     .kernel = "nuts",
                                     .seed = 1});
  ASSERT_EQ(result.status, Status::met);
  EXPECT_GT(result.parts.size(), 5U);
  expect_near(result["P(x[1]>6)"], normal_below(-6));
  EXPECT_LE(*result["P(x[1]>6)"].mcse, 0.05 * *result["P(x[1]>6)"].mean);
  EXPECT_LE(result.counters.steps, 20'000'000);
}

TEST(Covers, TailWorksForLowerSkewedAndDiscreteTails) {
  const std::vector<std::tuple<std::string, std::string, double>> tails = {
      {"gamma", "x[1]<0.05", gamma4_below(0.05)},
      {"gamma", "x[1]>25", 1 - gamma4_below(25)},
      {"poisson", "x[1]>36", 1 - poisson_below(14, 36)},
      {"poisson", "x[1]<1", poisson_below(14, 0)}};
  for (const auto& [model, event, truth] : tails) {
    const Result result = run_builtin(
        model, {},
        {.events = {event}, .relative_accuracy = 0.1, .cover = cover_of({"tail"}), .seed = 2});
    EXPECT_EQ(result.status, Status::met) << event;
    expect_near(result["P(" + event + ")"], truth);
  }
}

TEST(Covers, AnEventThatIsNeverHitMeetsNoRelativeBound) {
  Options options{.accuracy = 0.02, .events = {"x[1]>9"}, .cover = cover_of({"none"}), .seed = 1};
  const Result absolute = run_builtin("mixture", normal_pair(0), options);
  EXPECT_EQ(absolute.status, Status::met);
  EXPECT_GT(absolute["P(x[1]>9)"].mcse, 0.5 / static_cast<double>(absolute.counters.samples));
  options.relative_accuracy = 0.1;
  options.control.n_max = 100000;
  const Result relative = run_builtin("mixture", normal_pair(0), options);
  EXPECT_EQ(relative.status, Status::stopped);
  EXPECT_THAT(relative.warnings, mentions("--cover tail"));
}

TEST(Covers, TailReachesFarBelowTheRoundingErrorOfTheBulk) {
  for (const char* kernel : {"", "nuts"}) {
    const Result result = run_builtin("mixture", normal_pair(0),
                                      {.events = {"x[1]>10"},
                                       .relative_accuracy = 0.3,
                                       .cover = cover_of({"tail"}),
                                       .kernel = kernel,
                                       .seed = 1});
    ASSERT_EQ(result.status, Status::met);
    expect_near(result["P(x[1]>10)"], normal_below(-10));
  }
}

TEST(Covers, HitsInALightPartDoNotHideThoseThatAHeavyPartMissed) {
  const Inputs mixture{.config_json = R"({"weights": [0.999999, 0.000001], "means": [[0], [20]],
                                          "covariances": [[[1]], [[1]]]})"};
  Options options{
      .events = {"x[1]>4.3"}, .cover = cover_of({"modes"}), .control = {.n_max = 50000}, .seed = 1};
  expect_near(run_builtin("mixture", mixture, options)["P(x[1]>4.3)"], 1e-6 + normal_below(-4.3));
  options.relative_accuracy = 0.05;
  const Result result = run_builtin("mixture", mixture, options);
  EXPECT_EQ(result.status, Status::stopped);
  EXPECT_THAT(result.warnings, mentions("out of reach: 'P(x[1]>4.3)'"));
}

TEST(Covers, APilotRunWhoseChainsSettleApartEndsTheRun) {
  const Plain model{{{"a"}, {"b"}},
                    [](View x) { return -(x[0] * x[0] + std::pow(std::abs(x[1]) - 20, 2)) / 2; }};
  const Result result = run(model, {.cover = cover_of({"quantiles:4"}), .chains = 8, .seed = 1});
  EXPECT_EQ(result.status, Status::unreliable);
  EXPECT_THAT(result.warnings, mentions("in the pilot run, the chains disagree"));
}

TEST(Covers, APilotRunDoesNotGrowWithTheLeastSamplesOfAPart) {
  const Result result = run_builtin("gamma", {},
                                    {.accuracy = 1,
                                     .cover = cover_of({"quantiles:2"}),
                                     .control = {.n_min = 20000},
                                     .seed = 1,
                                     .thin = 1,
                                     .max_steps = 55000});
  EXPECT_EQ(result.status, Status::met);
  EXPECT_GE(result.counters.samples, 40000);
}

TEST(Covers, ALightModeFarAwayStillCountsInTheMean) {
  const Inputs mixture{.config_json =
                           R"({"weights": [0.99999999, 0.00000001], "means": [[0], [1e8]],
                                          "covariances": [[[1]], [[1]]]})"};
  expect_near(run_builtin("mixture", mixture,
                          {.accuracy = 0.02, .cover = cover_of({"modes"}), .seed = 1})["x[1]"],
              1);
}

TEST(Covers, APartCanBeAnIntervalOfAnyFunction) {
  const Result result =
      run_builtin("mixture", normal_pair(0),
                  {.cover = cover_of({"r2=-inf:3,2:9,7:inf"}),
                   .functions = {{"r2", [](View x) { return x[0] * x[0] + x[1] * x[1]; }}},
                   .seed = 3});
  ASSERT_EQ(result.status, Status::met);
  expect_near(result.parts[2], std::exp(-3.5));
  expect_near(result["r2"], 2);
}

TEST(Covers, KnownMassesAndBridgesNeedNoOverlap) {
  Options options{.cover = cover_of({"x[1]=0:4,4:inf"}), .seed = 4};
  options.cover.masses = {gamma4_below(4), 1 - gamma4_below(4)};
  const Result known = run_builtin("gamma", {}, options);
  expect_near(known["x[1]"], 4);
  EXPECT_EQ(known.parts[0].mass, gamma4_below(4));
  options.cover.masses.clear();
  options.cover.bridge = true;
  const Result bridged = run_builtin("gamma", {}, options);
  expect_near(bridged.parts[0], gamma4_below(4));
  expect_evidence(bridged, 0);
}

/// Exp(1), with a direct sampler in the upper part and the general kernel in the lower.
struct Exponential {
  struct Direct final : Kernel {
    Step step(MutableView x, Rng& rng) override {
      x[0] = 2 - std::log(rng.uniform());
      return {.evaluations = 0};
    }
  };
  [[nodiscard]] static std::size_t dimension() { return 1; }
  [[nodiscard]] static double log_density(View x) { return x[0] > 0 ? -x[0] : -infinity; }
  [[nodiscard]] static std::vector<KernelChoice> kernels() {
    return {{"mixed", [](const Part& part) {
               return part.index() == 1 ? std::make_unique<Direct>() : nullptr;
             }}};
  }
};

TEST(Covers, EachPartCanHaveItsOwnKernel) {
  const Result result = run(Exponential(), {.cover = cover_of({"x[1]=-inf:3,2:inf"}), .seed = 5});
  expect_near(result["x[1]"], 1);
  expect_near(result.parts[1], std::exp(-2));
}

TEST(Covers, ThePapersSevenStateKernelIsRightOrDoesNotSayMet) {
  for (std::uint64_t seed = 1; seed <= 20; ++seed) {
    const Result result = run_builtin("seven-state", {.config_json = R"({"a": 0.0003})"},
                                      {.accuracy = 0.01,
                                       .cover = cover_of({"x[1]=1:4,4:7"}),
                                       .kernel = "paper",
                                       .seed = seed,
                                       .max_steps = 20000 * seed * seed / 4});
    if (result.status == Status::met) expect_near(result["state[7]"], seven_state_law(0.0003)[6]);
    EXPECT_LE(result.counters.steps, 20000 * seed * seed / 4);
  }
}

TEST(Covers, AnOverlapThatIsNeverCrossedIsNamed) {
  const Plain parted{{{"x"}}, [](View x) { return std::abs(x[0]) < 1 ? -infinity : -x[0] * x[0]; }};
  const Result result = run(parted, {.cover = cover_of({"x=-inf:0.5,-0.5:inf"}), .seed = 6});
  EXPECT_EQ(result.status, Status::unreliable);
  EXPECT_THAT(result.warnings,
              mentions("the part x=-inf:0.5 never reached its overlap with x=-0.5:inf"));
  EXPECT_FALSE(result.parts[1].mcse);
}

TEST(Covers, GapsAndLooseEndsAreRefusedBeforeSampling) {
  for (const auto& [model, spec, message] : std::vector<std::array<std::string, 3>>{
           {"gamma", "x[1]=0:3,4:inf", "no part covers 3:4"},
           {"gamma", "x[1]=0:3,2:9", "no part covers 9:inf"},
           {"gamma", "x[1]=0:3,3:inf", "not connected"},
           {"poisson", "x[1]=0:13,14:inf", "not connected"},
           {"gamma", "x[1]=-3:-1,-2:inf", "holds none of the support"},
           {"gamma", "y=0:inf", "no parameter or quantity 'y'"},
           {"gamma", "tail", "needs an event"},
           {"poisson", "modes", "continuous parameters"}}) {
    const Options options{.cover = cover_of({spec})};
    EXPECT_THAT(refusal([&, name = model] { static_cast<void>(run_builtin(name, {}, options)); }),
                testing::HasSubstr(message));
  }
}

TEST(Covers, AnAxisMayBeInfiniteAndIsReportedWhereItIsNaN) {
  const Plain normal{{{"x"}}, [](View x) { return -x[0] * x[0] / 2; }};
  const auto below_minus_one = [&](double value) {
    return run(normal, {.cover = cover_of({"f=-inf:0.5,-0.5:inf"}),
                        .functions = {{"f", [value](View x) { return x[0] < -1 ? value : x[0]; }}},
                        .seed = 1});
  };
  expect_near(below_minus_one(-infinity)["x"], 0);
  EXPECT_THAT(below_minus_one(std::nan("")).warnings, mentions("an axis of the cover was NaN"));
}

}  // namespace
}  // namespace shingle::test
