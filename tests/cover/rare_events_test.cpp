// Rare events under the fitted sampler.
#include <numbers>

#include "base/codec.hpp"
#include "math/stats/numeric.hpp"
#include "samplers/population/state.hpp"
#include "store/store.hpp"
#include "support/checks.hpp"
#include "support/shell.hpp"
#include "truths/laws.hpp"
#include "truths/reliability.hpp"

namespace shingle::test {
namespace {

Result failure_of(const std::function<double(View)>& g, const Options& options = {.seed = 1}) {
  return weigh_failure(normal_structure(2, g), options).result;
}

void expect_met_within(const Reliability& problem, std::int64_t calls) {
  SCOPED_TRACE(problem.name);
  const auto [result, calls_of_g] = weigh_failure(problem.model, {.seed = 1});
  ASSERT_EQ(result.status, Status::met);
  expect_near(result["P(g<0)"], problem.probability);
  EXPECT_LE(calls_of_g, calls);
  EXPECT_LE(result.counters.evaluations, 5 * calls);
}

TEST(RareEvents, EachBenchmarkProblemIsMetWithinItsCalls) {
  for (const Reliability& problem : reliability_problems())
    expect_met_within(problem, problem.model.dimension() > 10 ? 150'000 : 50'000);
}

TEST(RareEvents, EachKindOfInputAndLimitStateIsMet) {
  for (const char* name : {"gumbel_load", "uniform_corner", "stairs", "pass_or_fail",
                           "one_in_a_trillion", "lognormals6"})
    expect_met_within(reliability(name), 50'000);
  for (const char* name : {"lognormals50", "correlated40", "sphere60"})
    expect_met_within(reliability(name), 150'000);
}

TEST(RareEvents, PiecesAndTheCurveMatchTheExactOnes) {
  const Result result = failure_of([](View x) { return std::min(4 - x[0], 4.3 + x[1]); });
  EXPECT_THAT(result.cover, testing::StartsWith("tail, since P(g<0) is rare"));
  const RareEvent& event = result.rare_events.at(0);
  const auto below = [](double t) { return 1 - normal_below(4 - t) * normal_below(4.3 - t); };
  ASSERT_EQ(event.pieces.size(), 2U);
  const Piece& larger = event.pieces[0];
  expect_near({.name = "share", .mean = larger.share, .mcse = larger.mcse},
              normal_below(-4) / below(0));
  // The mean beyond a wall at b is about b + 1 / b, and a piece has hundreds of hits.
  EXPECT_NEAR(larger.typical.at("x[1]"), 4.23, 0.1);
  EXPECT_NEAR(event.pieces[1].typical.at("x[2]"), -4.51, 0.1);
  EXPECT_EQ(result.parts.back().name, "g=-inf:0");
  expect_near(result.parts.back(), below(0));
  EXPECT_EQ(event.along, "g");
  EXPECT_GT(event.curve.front().probability, 0.2);
  EXPECT_LT(event.curve.back().threshold, 0);
  for (const auto& [threshold, probability, mcse] : event.curve)
    expect_near({.name = "curve", .mean = probability, .mcse = mcse}, below(threshold));
}

TEST(RareEvents, SeveralAndCompoundOnesAreMetTogether) {
  const std::vector<std::pair<std::string, double>> events = {
      {"x[1]>3 and g<=-3000", square(normal_below(-3))},
      {"x[1]<-5 or g>5000", 2 * normal_below(-5)},
      {"4<x[2]<4.1", normal_below(-4) - normal_below(-4.1)},
      {"x[1]>x[2]", 0.5}};
  Options options{.seed = 1};
  for (const auto& event : events) options.events.push_back(event.first);
  const Result result = failure_of([](View x) { return 1000 * x[1]; }, options);
  ASSERT_EQ(result.status, Status::met);
  for (const auto& [text, truth] : events) expect_near(result["P(" + text + ")"], truth);
  ASSERT_EQ(result.rare_events.size(), 3U);
  EXPECT_EQ(result.rare_events[1].pieces.size(), 2U);
}

using RareEventsStored = InFolder;

TEST_F(RareEventsStored, LevelsWeighWhatNoMixtureFits) {
  constexpr double width = 0.003;
  const auto stripes = [](View x) {
    return std::max(2 - x[0], std::abs(std::sin(40 * x[1])) - width);
  };
  const Result result = failure_of(stripes, {.seed = 1, .out = folder / "run", .watch = {"none"}});
  ASSERT_EQ(result.status, Status::met);
  expect_near(result["P(g<0)"], normal_below(-2) * 2 * std::asin(width) / std::numbers::pi);
  engine::FitState fit;
  report::decode(report::Json::parse(store::Store(folder / "run/run.sqlite").state().sampler), fit);
  EXPECT_GT(fit.rare.walked_levels(), 0U);
}

TEST(RareEvents, OneThatIsNeverReachedEndsSoonWithABoundAndTheCause) {
  const std::vector<std::pair<std::function<double(View)>, std::string>> cases = {
      {[](View x) { return 1 + square(x[0]); }, "'g' came no nearer than 1"},
      {[](View) { return 2; }, "'g' is constant"}};
  for (const auto& [g, cause] : cases) {
    const auto [result, calls] = weigh_failure(normal_structure(2, g), {.seed = 1});
    EXPECT_EQ(result.status, Status::unreliable);
    EXPECT_THAT(result.warnings, mentions(cause));
    EXPECT_LT(result.rare_events.at(0).upper_bound.value_or(1), 0.002);
    EXPECT_FALSE(result["P(g<0)"].mcse);
    expect_near(result["x[1]"], 0);
    EXPECT_LT(calls, 50'000);
  }
}

TEST(RareEvents, OneOutsideTheDeclaredRangeIsExactlyZero) {
  const Result result =
      run_builtin("gamma", {}, {.events = {"x[1]<-1"}, .relative_accuracy = 0.1, .seed = 1});
  EXPECT_EQ(result.status, Status::met);
  EXPECT_EQ(result["P(x[1]<-1)"].mean, 0);
  EXPECT_EQ(result["P(x[1]<-1)"].mcse, 0);
}

TEST(RareEvents, WhereTheLimitStateFailsMayHoldFailures) {
  const std::vector<std::function<double()>> faults = {
      [] { return unknown; }, []() -> double { throw std::runtime_error("no convergence"); },
      []() -> double { throw Rejection("no convergence"); }};
  for (const auto& fault : faults) {
    const Result result = failure_of([&](View x) { return x[1] > 4.8 ? fault() : 5 - x[0]; });
    EXPECT_EQ(result.status, Status::unreliable);
    EXPECT_THAT(result.warnings, mentions("'P(g<0)' is undecided with probability"));
    const double most = normal_below(-5) + normal_below(-4.8);
    EXPECT_THAT(result.rare_events.at(0).upper_bound.value_or(0),
                testing::AllOf(testing::Gt(most), testing::Lt(2 * most)));
  }
  const Result result = failure_of([](View x) { return x[1] > 7 ? unknown : 4 - x[0]; });
  EXPECT_EQ(result.status, Status::met);
  expect_near(result["P(g<0)"], normal_below(-4));
}

/// A strength scatters about a mean, of which the data are noisy tests. The load is a standard
/// normal, and the margin is measured from a datum that may move with the data.
struct TestedBeam {
  explicit TestedBeam(const Data& data)
      : tests(data.numbers("y")), datum(data.config().number("creep", 0) * real(tests.size())) {}
  [[nodiscard]] static std::size_t dimension() { return 3; }
  [[nodiscard]] static std::vector<Quantity> quantities() { return {{"g"}}; }
  [[nodiscard]] double log_density(View x) const {
    double squares = square(x[1] - x[0]) + square(x[2]);
    for (const double y : tests) squares += square((y - x[0]) / 10);
    return -squares / 2;
  }
  void derive(View x, MutableView out, Rng& /*rng*/) const {
    ++calls;
    out[0] = x[1] - x[2] - datum;
  }

  static inline std::int64_t calls = 0;
  std::vector<double> tests;
  double datum;
};

/// The calls of g for 100 simulated tests, and then for 10 more about `later`.
std::vector<std::int64_t> calls_of_update(double later, double creep) {
  Rng rng(5);
  std::string rows = "y\n";
  std::vector<double> sums{0};
  for (int row = 0; row < 110; ++row) {
    const std::string y = std::to_string((row < 100 ? 8 : later) + 10 * rng.normal());
    rows += y + "\n";
    sums.push_back(sums.back() + std::stod(y));
  }
  std::vector<std::int64_t> calls;
  TestedBeam::calls = 0;
  Options options{.events = {"g<0"},
                  .relative_accuracy = 0.1,
                  .replay = Replay{std::size_t{100}, std::size_t{10}},
                  .seed = 1};
  options.on_target = [&](const Result& result) {
    const double count = real(result.counters.observations);
    const double mean = sums.at(static_cast<std::size_t>(count)) / count - creep * count;
    expect_near(result["P(g<0)"], normal_below(-mean / std::sqrt(2 + 100 / count)));
    calls.push_back(std::exchange(TestedBeam::calls, 0));
  };
  const Inputs inputs{.config_json = R"({"creep": )" + std::to_string(creep) + "}",
                      .files = {{"simulated", rows}}};
  EXPECT_EQ(run_on<TestedBeam>(inputs, options).status, Status::met);
  return calls;
}

TEST(RareEvents, AnUpdateTakesAThirdOfTheCallsAtMost) {
  const std::vector<std::int64_t> calls = calls_of_update(8, 0);
  EXPECT_LT(3 * calls.at(1), calls.at(0));
}

TEST(RareEvents, TheyAreSoughtAgainAfterASurpriseOrIfTheDataMoveTheLimitState) {
  for (const auto& calls : {calls_of_update(50, 0), calls_of_update(8, -0.02)})
    EXPECT_GT(2 * calls.at(1), calls.at(0));
}

TEST(RareEvents, ATargetThatNoTransportMapFitsIsTempered) {
  Structure model = normal_structure(33, [](View x) { return 1 - x[1]; });
  model.density = [normal = model.density](View x) {
    return std::abs(x[0]) < 1 ? normal(x) : -infinity;
  };
  const Result result =
      weigh_failure(model, {.seed = 1, .init = Interval{-1, 1}, .watch = {"none"}}).result;
  EXPECT_EQ(result.kernel, "fitted");
  expect_near(result["P(g<0)"], normal_below(-1));
}

}  // namespace
}  // namespace shingle::test
