#include "math/stats/numeric.hpp"
#include "search/pulls.hpp"
#include "support/checks.hpp"
#include "truths/aliases.hpp"
#include "truths/rugged.hpp"
#include "truths/runs.hpp"

namespace shingle::test {
namespace {

TEST(Modes, ThreeInSixDimensionsAreWeighedWithinAMillionEvaluations) {
  const Rugged model(3, 6, 1);
  for (const char* kernel : {"nuts", "random-walk"}) {
    const Result result =
        run(model,
            {.cover = cover_of({"modes"}), .kernel = kernel, .seed = 1, .init = Interval{-15, 15}});
    ASSERT_EQ(result.status, Status::met);
    ASSERT_EQ(result.parts.size(), 3U);
    for (std::size_t k = 0; k < 3; ++k) {
      expect_near(result["share[" + std::to_string(k + 1) + "]"], model.weights()[k]);
      EXPECT_LE(result.parts[k].mcse, 0.005);
      EXPECT_GE(result.parts[k].starts, 3);
    }
    expect_evidence(result, 0);
    EXPECT_LE(result.counters.evaluations, 1'000'000);
  }
}

/// A Student mode at the origin, whose tails outweigh a narrow normal one nearly everywhere.
struct Overshadowed {
  static constexpr double size = 16;
  static constexpr double degrees = 5;
  static constexpr double offset = 3;

  [[nodiscard]] static std::size_t dimension() { return static_cast<std::size_t>(size); }
  [[nodiscard]] static double log_density(View x) {
    std::vector<double> unused(x.size());
    return log_density_and_gradient(x, unused);
  }
  [[nodiscard]] static double log_density_and_gradient(View x, MutableView gradient) {
    double from_origin = 0;
    double from_offset = 0;
    for (const double value : x) {
      from_origin += square(value);
      from_offset += square(value - offset);
    }
    const double power = (degrees + size) / 2;
    const double broad = std::log(1 - hidden) + std::lgamma(power) - std::lgamma(degrees / 2) -
                         size / 2 * std::log(degrees * std::numbers::pi) -
                         power * std::log1p(from_origin / degrees);
    const double narrow =
        std::log(hidden) - size / 2 * std::log(2 * std::numbers::pi) - from_offset / 2;
    const double total = log_add(broad, narrow);
    for (std::size_t i = 0; i < x.size(); ++i) {
      gradient[i] = -std::exp(broad - total) * 2 * power * x[i] / (degrees + from_origin) -
                    std::exp(narrow - total) * (x[i] - offset);
    }
    return total;
  }

  static constexpr double hidden = 0.1;
};

TEST(Modes, AModeInTheShadowOfHeavyTailsIsFound) {
  const Result result =
      run(Overshadowed(), {.cover = cover_of({"modes"}), .seed = 1, .init = Interval{-15, 15}});
  ASSERT_EQ(result.status, Status::met);
  ASSERT_EQ(result.parts.size(), 2U);
  expect_near(result["x[1]"], Overshadowed::hidden * Overshadowed::offset);
  expect_evidence(result, 0);
}

TEST(Modes, AHiddenModeAsFarOutAsTheKnownOnesIsFound) {
  // One mode of this mixture escapes starts from the box and from among the other modes.
  constexpr std::uint64_t seed = 1090;
  const Rugged model(6, 17, seed);
  const Result result =
      run(model, {.cover = cover_of({"modes"}), .seed = seed, .init = Interval{-15, 15}});
  ASSERT_EQ(result.parts.size(), 6U);
  expect_evidence(result, 0);
}

TEST(Modes, OnlyAnUnknownModeLeavesAnySlopeUnexplained) {
  constexpr std::size_t size = 8;
  Rng rng(1);
  std::vector<double> unit(size * size);
  for (std::size_t i = 0; i < size; ++i) unit[i * (size + 1)] = 1;
  for (int trial = 0; trial < 100; ++trial) {
    std::vector<double> point(size);
    rng.fill_normal(point);
    std::vector<double> gradient(size);
    std::vector<cover::Reference> modes;
    for (int m = 0; m < 3; ++m) {
      std::vector<double> centre(size);
      rng.fill_normal(centre);
      const double pull = 1 + rng.uniform();
      for (std::size_t i = 0; i < size; ++i) gradient[i] += pull * (centre[i] - point[i]);
      modes.push_back(cover::make_reference(centre, unit, 5));
    }
    EXPECT_LT(cover::Pulls(modes).unexplained(point, gradient), 1e-9);
    EXPECT_GT(cover::Pulls(std::span(modes).first(2)).unexplained(point, gradient), 0.01);
  }
}

TEST(Modes, OneLightTailedModeCostsAtMostTwiceNoCover) {
  const Plain without_gradient{{{"x"}}, [](View x) { return -x[0] * x[0] / 2; }};
  const auto check = [](const auto& model) {
    const Result result = run(model, {.cover = cover_of({"modes"}), .seed = 1});
    EXPECT_EQ(result.parts.size(), 1U);
    EXPECT_LE(result.counters.evaluations,
              2 * run(model, {.kernel = result.kernel, .seed = 1}).counters.evaluations);
  };
  for (std::uint64_t seed = 1; seed <= 6; ++seed) {
    if (const Rugged model(1, 2 + 3 * seed, seed); !model.heavy_tailed(0)) check(model);
  }
  check(without_gradient);
}

TEST(Modes, WithNoCoverChainsInDifferentModesAreUnreliable) {
  const Inputs apart{
      .config_json =
          R"({"weights": [0.8, 0.2], "means": [[-8], [8]], "covariances": [[[1]], [[1]]]})"};
  const Result result = run_builtin("mixture", apart, {.cover = cover_of({"none"}), .seed = 1});
  EXPECT_EQ(result.status, Status::unreliable);
  EXPECT_THAT(result.warnings, mentions("--cover modes"));
  EXPECT_FALSE(result["x[1]"].mcse);
}

TEST(Modes, ASearchThatKeepsFindingModesSaysSo) {
  const Plain comb{{{"x", {0, 2000}}},
                   [](View x) { return 30 * std::cos(2 * std::numbers::pi * x[0]); }};
  const Result result = run(comb, {.cover = cover_of({"modes"}), .seed = 1, .max_steps = 1000});
  EXPECT_NE(result.status, Status::met);
  EXPECT_THAT(result.warnings, mentions("looks incomplete"));
}

TEST(Modes, ThePeriodicExampleTracksItsAliasesCheaplyThroughAChangeOfLeader) {
  Options options{.accuracy = 0.01,
                  .events = alias_events,
                  .cover = cover_of({"modes"}),
                  .replay = Replay{std::size_t{38}, std::size_t{1}},
                  .seed = 1};
  std::vector<double> second_alias;
  options.on_target = [&](const Result& result) {
    const Aliases exact = exact_aliases(static_cast<std::size_t>(result.counters.observations));
    for (std::size_t k = 0; k < alias_events.size(); ++k)
      expect_near(result["P(" + alias_events[k] + ")"], exact.below[k]);
    expect_evidence(result, exact.log_evidence);
    second_alias.push_back(exact.below[1] - exact.below[0]);
  };
  const Result rolled = run_on<Periodic>(periodic_inputs(), options);
  ASSERT_EQ(rolled.status, Status::met);
  ASSERT_EQ(second_alias.size(), 63U);
  EXPECT_LT(second_alias.front(), 0.2);
  EXPECT_GT(second_alias.back(), 0.9);

  std::int64_t afresh = 0;  // from every ninth batch
  for (std::size_t rows = 42; rows <= 100; rows += 9) {
    afresh +=
        9 * run(Periodic(Data(periodic_inputs()).first(rows)),
                {.accuracy = 0.01, .events = alias_events, .cover = options.cover, .seed = rows})
                .counters.evaluations;
  }
  RecordProperty("evaluations",
                 std::to_string(rolled.counters.evaluations) + " of " + std::to_string(afresh));
  EXPECT_LT(3 * rolled.counters.evaluations, afresh);
}

/// Two unit normals at -10 and 10. Each row adds its value to the right one's log weight.
struct Seesaw {
  explicit Seesaw(const Data& data) {
    for (const double value : data.numbers("tilt")) tilt += value;
  }
  [[nodiscard]] static std::size_t dimension() { return 1; }
  [[nodiscard]] double log_density(View x) const {
    return -std::pow(std::abs(x[0]) - 10, 2) / 2 + (x[0] > 0 ? tilt : 0);
  }
  double tilt = 0;
};

TEST(Modes, ANegligibleModeSleepsAndComesBack) {
  for (const char* rows : {"0\n-40\n0\n0\n41\n", "-40\n0\n0\n0\n41\n"}) {
    Options options{.events = {"x[1]>0"},
                    .cover = cover_of({"modes"}),
                    .replay = Replay{std::size_t{1}, std::size_t{1}},
                    .seed = 1,
                    .init = Interval{-15, 15}};
    std::vector<std::size_t> sampled;
    options.on_target = [&](const Result& result) {
      sampled.push_back(static_cast<std::size_t>(std::ranges::count_if(
          result.parts, [](const PartMass& part) { return part.samples > 0; })));
    };
    const Result result =
        run_on<Seesaw>({.files = {{"tilts", std::string("tilt\n") + rows}}}, options);
    ASSERT_EQ(result.status, Status::met);
    EXPECT_THAT(sampled, testing::ElementsAre(testing::_, 1, 1, 1, 2));
    expect_near(result["P(x[1]>0)"], 1 / (1 + std::exp(-1)));
  }
}

}  // namespace
}  // namespace shingle::test
