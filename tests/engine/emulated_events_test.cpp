// Where only the derived quantities are costly, they are emulated and their events corrected.
#include <shingle/shingle.hpp>

#include "math/stats/numeric.hpp"
#include "support/checks.hpp"
#include "truths/reliability.hpp"

namespace shingle::test {
namespace {

// A jump hides the heaviest corner of rp77, which is seldom met, and rp63 takes a minute.
TEST(EmulatedEvents, SixProblemsTakeUnderThreeThousandCalls) {
  for (const char* name : {"four_branches", "rp111", "rp28", "rp107", "rp110", "paraboloid"}) {
    const Reliability& problem = reliability(name);
    const auto [result, calls] = weigh_failure(problem.model, {.seed = 1, .max_calls = 3000}, true);
    SCOPED_TRACE(name);
    ASSERT_EQ(result.status, Status::met);
    EXPECT_EQ(result.counters.calls, calls);
    EXPECT_LE(calls, 3000);
    expect_near(result["P(g<0)"], problem.probability);
    EXPECT_THAT(result.warnings, mentions("may have escaped"));
    if (problem.name == "rp111") {
      EXPECT_EQ(result.rare_events.at(0).pieces.size(), 4U);
    }
  }
}

TEST(EmulatedEvents, JumpsAndManyPiecesAreRightOrNotMet) {
  for (const char* name : {"rp77", "pass_or_fail", "series8"}) {
    const Reliability& problem = reliability(name);
    const auto [result, calls] = weigh_failure(problem.model, {.seed = 1, .max_calls = 2000}, true);
    EXPECT_LE(calls, 2000);
    EXPECT_EQ(result.provisional, result.status != Status::met) << name;
    if (!result.provisional) expect_near(result["P(g<0)"], problem.probability);
  }
}

TEST(EmulatedEvents, OneThatIsImpossibleIsNotMet) {
  const Structure model =
      normal_structure(2, [](View x) { return 1 + square(x[0]) + square(x[1]); });
  EXPECT_NE(weigh_failure(model, {.seed = 1, .max_calls = 800}, true).result.status, Status::met);
}

TEST(EmulatedEvents, AThinBandNeedsNoBudget) {
  // The sum of four squares has the density s exp(-s / 2) / 4.
  constexpr double step = 1e-3;
  double exact = 0;
  for (int i = 0; i < 10'000; ++i) {
    const double s = step * (i + 0.5);
    exact += step * s * std::exp(-s / 2) / 4 *
             (normal_share_below(-3.5 - s) - normal_share_below(-3.52 - s));
  }
  const auto [result, calls] =
      weigh_failure(reliability("paraboloid").model,
                    {.events = {"-0.02<g<0"}, .relative_accuracy = 0.05, .seed = 1}, true);
  ASSERT_EQ(result.status, Status::met);
  EXPECT_LT(calls, 100'000);
  expect_near(result.estimates.back(), exact);
}

TEST(EmulatedEvents, ACheapDensityIsFreeWithAnyKernel) {
  const Structure model = normal_structure(2, [](View x) { return std::exp(x[0] / 2) + x[1]; });
  for (const auto& [kernel, budget] : {std::pair("emulated", 600), std::pair("fitted", 12'000)}) {
    *model.calls = 0;
    const Result result =
        run(CostlyStructure{model}, {.kernel = kernel, .seed = 1, .max_calls = budget});
    ASSERT_EQ(result.status, Status::met) << kernel;
    EXPECT_EQ(result.counters.calls, *model.calls);
    EXPECT_GT(result.counters.evaluations, budget);
    expect_near(result["g"], std::exp(0.125));
  }
}

}  // namespace
}  // namespace shingle::test
