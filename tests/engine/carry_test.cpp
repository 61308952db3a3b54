// The ways by which samples come to the next target, and the batch's predictive density.
#include <numbers>
#include <numeric>

#include "math/stats/numeric.hpp"
#include "support/checks.hpp"
#include "truths/laws.hpp"
#include "truths/streams.hpp"

namespace shingle::test {
namespace {

/// Independent normals, as many as there are centres.
Episode normals(const std::vector<double>& centres, double sd) {
  Episode episode{{},
                  {},
                  centres,
                  real(centres.size()) * std::log(sd * std::sqrt(2 * std::numbers::pi)),
                  [=](View x) { return normal_below((x[0] - centres[0]) / sd); }};
  while (episode.parameters.size() < centres.size())
    episode.parameters.push_back({"x[" + std::to_string(episode.parameters.size() + 1) + "]"});
  episode.density = [=](View x, MutableView gradient) {
    double total = 0;
    for (std::size_t i = 0; i < x.size(); ++i) {
      total -= square((x[i] - centres[i]) / sd) / 2;
      if (!gradient.empty()) gradient[i] = (centres[i] - x[i]) / square(sd);
    }
    return total;
  };
  return episode;
}

/// Checks all that is known of the second target, and returns how the samples came to it.
Carry carried(const Episode& first, const Episode& second, bool gradient = true,
              Options options = {}, bool predicts = true) {
  options.seed = 1;
  const std::vector<Result> results = follow_stream(
      {"", gradient, [&](std::uint64_t, std::size_t batch) { return batch == 0 ? first : second; }},
      1, options);
  EXPECT_FALSE(results.at(0).carry || results[0].log_predictive);
  const Result& result = results.at(1);
  for (std::size_t i = 0; i < second.means.size(); ++i)
    expect_near(result.estimates[i], second.means[i]);
  expect_near(result[std::string("P(") + tail_event + ")"], 0.01);
  EXPECT_EQ(result.log_predictive.has_value(), predicts);
  if (predicts) expect_near(result.log_predictive, second.log_evidence - first.log_evidence);
  Carry found = result.carry.value_or(Carry{});
  EXPECT_EQ(found.evaluations_in_all,
            result.counters.evaluations - results[0].counters.evaluations);
  return found;
}

TEST(Carry, ASlightChangeIsReweighted) {
  EXPECT_EQ(carried(normals({0, 0}, 1), normals({0.02, 0}, 1)).way, "reweight");
}

TEST(Carry, AnyNormalIsMovedOntoAnyOtherAtACallASample) {
  Rng rng(8);
  for (std::size_t dimension = 1; dimension <= 8; ++dimension) {
    std::vector<double> centres(dimension);
    for (double& centre : centres) centre = 5 * rng.normal();
    const Carry found = carried(normals(std::vector(dimension, 0.0), 1),
                                normals(centres, std::exp(rng.normal())), dimension % 2 == 0);
    EXPECT_EQ(found.way, "move") << dimension;
  }
}

TEST(Carry, ParametersAreMatchedByNameAndThoseThatVanishGetFreshSamples) {
  Episode grown = normals({300, 2, 0}, 1);
  grown.parameters = {{"new"}, {"x[2]"}, {"x[1]"}};
  const Carry found = carried(normals({0, 2}, 1), grown);
  EXPECT_EQ(found.way, "move");
  EXPECT_LT(found.evaluations_in_all, 12'000);
  EXPECT_EQ(carried(grown, normals({0, 2}, 1)).way, "afresh");
}

TEST(Carry, ANewParameterIsFoundWhereItsDensityIsFarFromNormal) {
  // The logarithm of a gamma variable.
  constexpr double shape = 3000;
  const Episode first = normals({0}, 1);
  Episode second = first;
  second.parameters.push_back({"log_rate"});
  second.density = [&](View x, MutableView gradient) {
    if (!gradient.empty()) gradient[1] = shape - std::exp(x[1]);
    return first.density(x.first(1), gradient) + shape * x[1] - std::exp(x[1]);
  };
  second.means.push_back(std::log(shape) - 0.5 / shape);
  second.log_evidence +=
      std::log(2 * std::numbers::pi / shape) / 2 + shape * (std::log(shape) - 1) + 1 / (12 * shape);
  for (const bool gradient : {true, false}) EXPECT_EQ(carried(first, second, gradient).way, "move");
}

TEST(Carry, ATailThatGrowsBeyondTheSamplesIsNoticed) {
  // The few samples that judge the weights seldom come so far.
  constexpr double onset = 2.7;
  const Episode first = normals({0}, 1);
  Episode second = first;
  second.density = [&](View x, MutableView gradient) {
    if (x[0] < onset) return first.density(x, gradient);
    if (!gradient.empty()) gradient[0] = -0.5;
    return -square(onset) / 2 - (x[0] - onset) / 2;
  };
  const double height = std::exp(-square(onset) / 2 - first.log_evidence);
  const double mass = normal_below(onset) + 2 * height;
  second.means = {(2 * onset + 3) * height / mass};
  second.log_evidence += std::log(mass);
  second.level = [=](View x) {
    return x[0] < onset ? normal_below(x[0]) / mass
                        : 1 - 2 * height * std::exp((onset - x[0]) / 2) / mass;
  };
  EXPECT_EQ(carried(first, second).way, "afresh");
  EXPECT_EQ(carried(first, second, false).way, "temper");
}

/// A standard normal where the sum of its coordinates is over a wall, which it does not declare.
Episode over_slanting_wall(std::size_t dimension, double wall) {
  const Episode whole = normals(std::vector(dimension, 0.0), 1);
  const auto along = [](View x) {
    return std::accumulate(x.begin(), x.end(), 0.0) / std::sqrt(x.size());
  };
  const double mass = normal_below(-wall);
  const double mean =
      std::exp(-square(wall) / 2) / std::sqrt(2 * std::numbers::pi * real(dimension)) / mass;
  return {whole.parameters,
          [=](View x, MutableView gradient) {
            return along(x) < wall ? -infinity : whole.density(x, gradient);
          },
          std::vector(dimension, mean), whole.log_evidence + std::log(mass),
          [=](View x) { return 1 - normal_below(-along(x)) / mass; }};
}

TEST(Carry, AWallThatGivesWayIsNoticedWhereNoCoordinateReachesIt) {
  // No likelihood of new rows lets a region back in, so that batch has no predictive density.
  EXPECT_EQ(
      carried(over_slanting_wall(20, -1.2), over_slanting_wall(20, -1.3), true, {}, false).way,
      "afresh");
  EXPECT_EQ(carried(over_slanting_wall(20, -1.3), over_slanting_wall(20, -1.2)).way, "reweight");
}

TEST(Carry, ChainsLeaveAFloorThatNewDataPutUnderThem) {
  const Episode whole = normals({0}, 1);
  Episode half = whole;
  half.density = [=](View x, MutableView gradient) {
    std::ranges::fill(gradient, 0);
    return x[0] < 0 ? -1e10 : whole.density(x, gradient);
  };
  half.means = {std::sqrt(2 / std::numbers::pi)};
  half.log_evidence -= std::numbers::ln2;
  half.level = [](View x) { return 2 * normal_below(x[0]) - 1; };
  const Carry carry = carried(whole, half);
  EXPECT_GT(carry.evaluations_in_all, carry.evaluations) << "the chains were not needed";
}

TEST(Carry, ThePredictiveDensityHoldsOverEachKindOfCover) {
  Options options{.cover = cover_of({"x[1]=-inf:0.5,-0.5:inf"})};
  EXPECT_EQ(carried(normals({0, 0}, 1), normals({0.3, 0}, 0.9), true, options).way, "reweight");
  EXPECT_EQ(carried(normals({0}, 1), normals({0, 7}, 1), true, options).way, "move");
  options.cover.bridge = true;
  EXPECT_EQ(carried(normals({0, 0}, 1), normals({0, 0}, 2), true, options).way, "move");
  // Shrinking would draw the samples away from the cuts.
  EXPECT_EQ(carried(normals({0}, 1), normals({0}, 0.7), true, options).way, "reweight");
  EXPECT_EQ(
      carried(normals({0, 0}, 1), normals({1, 0}, 0.7), true, {.cover = cover_of({"modes"})}).way,
      "move");
}

/// A standard normal, whose second row rules out all below 0. Its since() drops that row's
/// constant.
struct Halved {
  explicit Halved(const Data& data) : cut(data.size() > 1) {}
  [[nodiscard]] static std::size_t dimension() { return 1; }
  [[nodiscard]] double log_density(View x) const {
    return cut && x[0] < 0 ? -1e10 : -square(x[0]) / 2 - (cut ? 50 : 0);
  }
  [[nodiscard]] static Change since(const Halved& /*earlier*/) {
    return Change::reweight([](View x) { return x[0] < 0 ? -1e10 : 0; });
  }
  bool cut;
};

TEST(Carry, AConstantThatTheModelDropsIsMeasuredWhereItHasADensity) {
  for (std::uint64_t seed = 1; seed <= 4; ++seed) {
    const Result result = run_on<Halved>({.files = {{"rows", "y\n1\n2\n"}}},
                                         {.accuracy = 0.1,
                                          .cover = cover_of({"none"}),
                                          .replay = Replay{std::size_t{1}, std::size_t{1}},
                                          .seed = seed});
    expect_near(result.log_predictive, -50 - std::numbers::ln2);
    expect_evidence(result, std::log(std::numbers::pi / 2) / 2 - 50);
  }
}

TEST(Carry, ARareEventIsSoughtAgainInAModelThatHasGrown) {
  Episode grown = normals({0, 0}, 1);
  grown.level = [](View x) {
    EXPECT_EQ(x.size(), 2U);
    return normal_below(x[0]);
  };
  const Options options{.events = {"x[1]>4"}, .relative_accuracy = 0.1};
  EXPECT_EQ(carried(normals({0}, 1), grown, true, options).way, "afresh");
}

TEST(Carry, AModelsOwnChangesGiveTheRatioOfTheEvidences) {
  const Inputs inputs{
      .config_json =
          R"({"transition": [[1]], "state_noise": [[1]], "prior_mean": [0], "prior_cov": [[1]]})",
      .files = {{"simulated", "t,y,noise_var,b1\n1,0,2,1\n1,1,1,1\n2,1,0.5,1\n"}}};
  std::vector<Result> results;
  Options options{.replay = Replay{std::size_t{1}, std::size_t{1}}, .seed = 1};
  options.on_target = [&](const Result& result) { results.push_back(result); };
  ASSERT_EQ(run_builtin("linear-gaussian", inputs, options).status, Status::met);
  // By the Kalman filter, the second and third rows each have the variance 2, and means 0 and 0.5.
  const double height = -std::log(4 * std::numbers::pi) / 2;
  EXPECT_EQ(results.at(1).carry.value().way, "reweight");
  expect_near(results[1].log_predictive, height - 0.25);
  EXPECT_EQ(results.at(2).carry.value().way, "transit");
  expect_near(results[2].log_predictive, height - 0.0625);
  const LogPredictiveSum sum = results[2].log_predictive_sum.value();
  EXPECT_EQ(sum.batches, 2);
  expect_near(LogEvidence{sum.mean, sum.mcse}, 2 * height - 0.3125);
}

TEST(Carry, AnUnknownVarianceIsNotTakenForASecondMode) {
  const Stream& stream = *std::ranges::find(streams(), "regression_no_gradient", &Stream::name);
  for (std::uint64_t seed = 1; seed <= 8; ++seed) {
    const std::vector<Result> results = follow_stream(stream, 1, {.seed = seed});
    EXPECT_NE(results.at(1).carry.value_or(Carry{"afresh"}).way, "afresh") << seed;
  }
}

}  // namespace
}  // namespace shingle::test
