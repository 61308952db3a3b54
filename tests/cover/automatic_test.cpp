#include <fmt/format.h>

#include <cmath>
#include <numbers>

#include "base/files.hpp"
#include "math/stats/numeric.hpp"
#include "support/checks.hpp"
#include "truths/awkward.hpp"
#include "truths/classics.hpp"
#include "truths/laws.hpp"
#include "truths/runs.hpp"

namespace shingle::test {
namespace {

TEST(AutomaticCover, AnEasyTargetGetsOnePartAndCostsWhatNoCoverCosts) {
  const Result chosen = run(Logistic(), {.seed = 1});
  const Result none = run(Logistic(), {.cover = cover_of({"none"}), .seed = 1});
  EXPECT_THAT(chosen.cover, testing::StartsWith("none, since"));
  EXPECT_EQ(none.cover, "");
  EXPECT_LE(4 * chosen.counters.evaluations, 5 * none.counters.evaluations);
}

TEST(AutomaticCover, SeparatedModesGetAPartEach) {
  const Result result = run_awkward(awkward("two_modes"), true, {.seed = 1});
  EXPECT_EQ(result.cover, "modes, since initialisation found 2 separated modes");
  ASSERT_EQ(result.parts.size(), 2U);
  expect_near(result.parts[1], 0.1);
}

TEST(AutomaticCover, ChainsThatStartApartAreNotTossedTogether) {
  // Two skewed modes, near enough for a wild step to cross and too far for a tuned one.
  const Awkward skewed{"",
                       {{"x"}},
                       [](View x, MutableView gradient) {
                         const double side = x[0] > 0 ? 1 : -1;
                         const double u = 3 - side * x[0];
                         gradient[0] = -side * (0.05 - std::exp(u));
                         return 0.05 * u - std::exp(u) + (x[0] > 0 ? std::log(3) : 0);
                       },
                       {{"P(x>0)", 0.75}}};
  for (std::uint64_t seed = 1; seed <= 5; ++seed)
    expect_near(run_awkward(skewed, true, {.seed = seed})["P(x>0)"], 0.75);
}

TEST(AutomaticCover, AFlatTopDoesNotSwallowItsNeighbour) {
  const Plain tops{{{"x"}},
                   [](View x) { return -std::pow(x[0] > 0 ? (x[0] - 9) / 3 : x[0] + 3, 8); }};
  expect_near(run(tops, {.events = {"x>0"}, .seed = 1})["P(x>0)"], 0.75);
}

TEST(AutomaticCover, ModesThatAreNotNormalGetPartsOnceChainsDisagree) {
  // Two log-gamma densities, each far too skewed for its normal approximation.
  const Plain skewed{{{"x"}}, [](View x) {
                       const double u = x[0] > 0 ? 400 - x[0] : x[0] + 400;
                       return (x[0] > 0 ? std::log(3) : 0) + 0.01 * u - std::exp(u);
                     }};
  const Result result = run(skewed, {.events = {"x>0"}, .kernel = "random-walk", .seed = 1});
  ASSERT_EQ(result.status, Status::met);
  EXPECT_EQ(result.cover, "modes, since the chains of one part did not agree");
  expect_near(result["P(x>0)"], 0.75);
  expect_near(run(skewed, {.events = {"x>0"}, .seed = 1})["P(x>0)"], 0.75);
}

TEST(AutomaticCover, TheRarestEventUnderARelativeBoundGetsATail) {
  Options options{.events = {"x[1]>0", "x[2]<=-5"}, .seed = 1};
  EXPECT_EQ(run_builtin("mixture", normal_pair(0), options).parts.size(), 1U);
  options.relative_accuracy = 0.2;
  const Result result = run_builtin("mixture", normal_pair(0), options);
  ASSERT_EQ(result.status, Status::met);
  EXPECT_THAT(result.cover, testing::StartsWith("tail, since P(x[2]<=-5) is rare"));
  expect_near(result["P(x[2]<=-5)"], normal_below(-5));
}

TEST(AutomaticCover, AFaintModeIsSampledOnlyIfItCanChangeAnEstimate) {
  const Plain model{{{"x"}}, [](View x) {
                      return log_add(-square(x[0] + 5) / 2, std::log(1e-6) - square(x[0] - 5) / 2);
                    }};
  const Result plain = run(model, {.seed = 1});
  EXPECT_EQ(plain.parts.size(), 1U);
  expect_near(plain["x"], -5);
  const Function loss{"loss", [](View x) { return x[0] > 2 ? 1e6 : x[0]; }};
  Options options{.functions = {loss}, .seed = 1, .watch = {"loss"}};
  expect_near(run(model, options)["loss"], -5 + normal_below(3));
  options.kernel = "random-walk";
  const Result costly = run(model, options);
  ASSERT_EQ(costly.status, Status::met);
  EXPECT_EQ(costly.cover, "modes, since a faint mode can change an estimate");
  expect_near(costly["loss"], -5 + normal_below(3));
}

/// Unit normals at -10 and 10. Each row adds its value to the right one's log weight.
struct Tilted {
  explicit Tilted(const Data& data) {
    for (const double value : data.numbers("tilt")) tilt += value;
  }
  [[nodiscard]] static std::size_t dimension() { return 1; }
  [[nodiscard]] double log_density(View x) const {
    return -std::pow(std::abs(x[0]) - 10, 2) / 2 + (x[0] > 0 ? tilt : 0);
  }
  double tilt = 0;
};

TEST(AutomaticCover, AModeThatGainsWeightUnseenByTheSamplesIsNoticed) {
  for (const auto& [rows, truth] :
       {std::pair("-40\n0\n41\n", 1 / (1 + std::exp(-1))), {"-40\n0\n80\n", 1.0}}) {
    const Result result = run_on<Tilted>(
        {.files = {{"tilts", std::string("tilt\n") + rows}}},
        {.events = {"x[1]>0"}, .replay = Replay{std::size_t{1}, std::size_t{1}}, .seed = 1});
    ASSERT_EQ(result.status, Status::met);
    expect_near(result["P(x[1]>0)"], truth);
  }
}

const Options of_aliases{.events = {"f>1", "f>1.5", "f>2"}, .seed = 1};

void expect_aliases(const Result& result, const Sinusoid& model) {
  ASSERT_EQ(result.status, Status::met);
  for (const double threshold : {1.0, 1.5, 2.0})
    expect_near(result[fmt::format("P(f>{})", threshold)], model.exact_above(threshold));
}

TEST(AutomaticCover, FaintSideLobesCostLittle) {
  SKIP_WITHOUT_DATA();
  const Config series(io::read_file(data_path("faults/aliases.json")), "aliases.json");
  const Sinusoid model(series.numbers("t"), series.numbers("y"));
  EXPECT_NEAR(model.exact_above(1.5), 0.4986, 1e-4);
  const Result result = run(model, of_aliases);
  expect_aliases(result, model);
  EXPECT_LE(result.counters.evaluations, 400'000);
}

TEST(AutomaticCover, AliasesStayRightAsRowsAreAdded) {
  Rng rng(4);
  std::string rows = "t,y\n";
  for (int night = 0; night < 24; ++night) {
    const double t = night + 0.03 * rng.normal();
    rows += fmt::format("{},{}\n", t,
                        1.5 * std::sin(2 * std::numbers::pi * 1.3 * t) + 0.5 * rng.normal());
  }
  const Inputs inputs{.files = {{"simulated", rows}}};
  Options options = of_aliases;
  options.replay = Replay{std::size_t{18}, std::size_t{2}};
  options.on_target = [&](const Result& now) {
    expect_aliases(
        now, Sinusoid(Data(inputs).first(static_cast<std::size_t>(now.counters.observations))));
  };
  const Result result = run_on<Sinusoid>(inputs, options);
  EXPECT_EQ(result.status, Status::met) << testing::PrintToString(result.warnings);
  EXPECT_EQ(result.counters.batches, 3);
}

}  // namespace
}  // namespace shingle::test
