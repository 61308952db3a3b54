// The parts that a cover adds when its overlaps weigh it poorly.
#include "cover/refinement.hpp"

#include <numeric>

#include "cover/cuts.hpp"
#include "cover/merge.hpp"
#include "support/checks.hpp"
#include "support/property.hpp"
#include "truths/laws.hpp"
#include "truths/runs.hpp"

namespace shingle::test {
namespace {

using testing::HasSubstr;

Inputs modes_apart(double gap) { return unit_normals({0.3, 0.7}, {{-gap / 2, 0}, {gap / 2, 0}}); }

TEST(Refinement, AddedPartsChangeNoExactMass) {
  expect_always([] {
    const auto end = [] { return 1.0 * *rc::gen::inRange(0, 10); };
    std::vector<cover::Box> added;
    for (int k = *rc::gen::inRange(1, 4); k > 0; --k) {
      const double lower = end();
      added.push_back({{lower, lower + end()}});
    }
    const cover::Grid grid({{"x", {{0, 3}, {3, 9}}}}, added);
    // Exact counts of the law with weights 1 to 10. An added part may have no samples.
    std::vector<cover::Tally> tallies(grid.parts());
    for (std::size_t k = 0; k < grid.parts(); ++k) {
      const double size = *rc::gen::inRange(k < 2 ? 1 : 0, 4);
      for (double x = 0; x < 10 && size > 0; ++x) {
        if (grid.interval(k, 0).contains(x))
          cover::add(tallies[k], {{grid.cell({&x, 1}), size * (x + 1), 1, {x}, {0}}});
      }
    }
    const cover::Merged merged = cover::merge(grid, tallies, {}, false);
    RC_ASSERT(std::abs(merged.masses[0] - 10.0 / 55) < 1e-9);
    RC_ASSERT(std::abs(merged.means[0] - 6) < 1e-9);
  });
}

TEST(Refinement, ASpanLeavesOutLightEndsAndMustVisitWhatItHolds) {
  const std::vector<Axis> axes = {{"x", {{0, 2}, {1, 4}, {3, 6}, {5, 8}}}};
  EXPECT_EQ(cover::span_of_heavy_parts(cover::Grid(axes), std::vector{0.6, 0.02, 0.4, 0.01}),
            (cover::Box{{0, 6}}));
  EXPECT_FALSE(cover::span_of_heavy_parts(cover::Grid(axes), std::vector{0.97, 0.02, 0.02, 0.01}));
  const cover::Grid grid(axes, {{{0, 6}}});
  std::vector<Overlap> visited{{4, 0, 0.7, 200}, {4, 2, 0.3, 90}};
  EXPECT_EQ(cover::weakest_link_within(grid, 4, visited).to, 1U);
  visited.push_back({4, 1, 0.4, 100});
  EXPECT_EQ(cover::weakest_link_within(grid, 4, visited).to, 2U);
}

TEST(Refinement, ASubsetHoldsTheFifthThatIsNearestItsGoal) {
  std::vector<double> sample(100);
  std::iota(sample.begin(), sample.end(), 0.0);
  const cover::Box from{{-50, 150}};
  EXPECT_EQ(cover::subset_towards(from, {{140, 200}}, {sample}), (cover::Box{{80, 150}}));
  EXPECT_EQ(cover::subset_towards(from, {{-99, -40}}, {sample}), (cover::Box{{-50, 19}}));
  EXPECT_FALSE(cover::subset_towards(from, {{70, 200}}, {sample}));
}

TEST(Refinement, QuantilesCutInADeepValleyAndNowhereElse) {
  std::vector<double> sample(1000);
  std::iota(sample.begin(), sample.end(), 0.0);
  EXPECT_EQ(cover::basin_intervals(sample, 4), cover::quantile_intervals(sample, 4, 0.125));
  for (double& value : sample) value += value >= 300 ? 1000 : 0;
  const auto intervals = cover::basin_intervals(sample, 3);
  ASSERT_EQ(intervals.size(), 3U);
  EXPECT_LT(intervals[0].upper, 1300);
  EXPECT_GT(intervals[1].lower, 299);
  EXPECT_LT(intervals[1].lower, intervals[0].upper);
}

TEST(Refinement, NarrowOverlapsGetASpanAndTheGivenPartsAreReported) {
  Options options{.cover = cover_of({"x[1]=0:3.55,3.45:7.55,7.45:inf"}), .seed = 11};
  const Result refined = run_builtin("gamma", {}, options);
  EXPECT_THAT(refined.cover, HasSubstr("also"));
  expect_near(refined["x[1]"], 4);
  ASSERT_EQ(refined.parts.size(), 3U);
  expect_near(refined.parts[2], 1 - gamma4_below(7.45));
  EXPECT_THAT(refined.overlaps, testing::Each(testing::Field(&Overlap::to, testing::Lt(3U))));
  // Those overlaps alone take twenty times the calls.
  options.cover = cover_of({"none"});
  EXPECT_LT(refined.counters.evaluations,
            5 * run_builtin("gamma", {}, options).counters.evaluations);
}

TEST(Refinement, PartsAndSpansStartFromTheInitialScales) {
  const Inputs uneven{.config_json = R"({"weights": [1], "means": [[0, 0, 0]],
                                         "covariances": [[[1, 0, 0], [0, 1e8, 0], [0, 0, 1e-8]]]})"};
  const auto calls = [&](const std::string& cover) {
    const Result result = run_builtin("mixture", uneven, {.cover = cover_of({cover}), .seed = 11});
    expect_near(result["x[2]"], 0);
    return result.counters.evaluations;
  };
  // Chains that must find the scales for themselves take hundreds of times as many.
  for (const char* cover : {"x[1]=-inf:0.3,-0.3:inf", "quantiles:3"})
    EXPECT_LT(calls(cover), 10 * calls("none")) << cover;
}

TEST(Refinement, ACutAcrossARidgeCostsLittle) {
  const auto calls = [&](const std::string& cover) {
    std::int64_t total = 0;
    for (std::uint64_t seed = 11; seed <= 15; ++seed) {
      const Result result =
          run_builtin("mixture", normal_pair(0.99), {.cover = cover_of({cover}), .seed = seed});
      expect_near(result["x[2]"], 0);
      total += result.counters.evaluations;
    }
    return total;
  };
  EXPECT_LT(calls("x[1]=-inf:0.2,-0.2:inf"), 3 * calls("none"));
}

TEST(Refinement, SubsetsCrossAValleyThatNoChainDoes) {
  const Result result =
      run_builtin("mixture", modes_apart(9),
                  {.accuracy = 0.3, .cover = cover_of({"x[1]=-inf:0.2,-0.2:inf"}), .seed = 11});
  ASSERT_EQ(result.status, Status::met);
  EXPECT_THAT(result.cover, testing::Not(HasSubstr("-inf:inf")));
  expect_near(result.parts[0], 0.3);
  expect_near(result["x[1]"], 1.8);
}

TEST(Refinement, ASpanThatSticksInASpikeIsGivenUp) {
  const Inputs spiked{.config_json = R"({"weights": [0.85, 0.15], "means": [[0], [2.5]],
                                         "covariances": [[[1]], [[0.0001]]]})"};
  for (std::uint64_t seed = 11; seed <= 16; ++seed) {
    const Result result = run_builtin("mixture", spiked,
                                      {.accuracy = 0.1,
                                       .cover = cover_of({"x[1]=-inf:2.47,2.45:2.55,2.53:inf"}),
                                       .kernel = "random-walk",
                                       .seed = seed});
    expect_near(result["x[1]"], 0.375);
  }
}

TEST(Refinement, ASpanOutgrowsAStallInOneOfManyChainsIfItHasRoom) {
  Options options{.accuracy = 0.01,
                  .cover = cover_of({"x[1]=-inf:1,0:2,1:3,2:inf"}),
                  .kernel = "random-walk",
                  .chains = 1024,
                  .seed = 1};
  const Result roomy = run_builtin("mixture", normal_pair(0), options);
  EXPECT_THAT(roomy.cover, HasSubstr("also x[1]=-inf:3"));
  expect_near(roomy["x[1]"], 0);

  options.accuracy = 0.02;
  options.control.n_max = 16 * 1024;
  const Result capped = run_builtin("mixture", normal_pair(0), options);
  ASSERT_EQ(capped.status, Status::met);
  expect_near(capped["x[1]"], 0);
}

TEST(Refinement, SubsetsReachAFarPart) {
  const Result result = run_builtin("mixture", normal_pair(0),
                                    {.cover = cover_of({"x[1]=-inf:5.1,5:inf"}), .seed = 11});
  ASSERT_EQ(result.status, Status::met);
  expect_near(result.parts[1], normal_below(-5));
}

TEST(Refinement, NoBudgetLosesTheEstimatesToAnAddedPart) {
  int refined = 0;
  for (std::int64_t steps = 4000; steps <= 40'000; steps += 3000) {
    const Result result = run_builtin(
        "gamma", {}, {.cover = cover_of({"x[1]=0:4,3:inf"}), .seed = 11, .max_steps = steps});
    EXPECT_LE(result.counters.steps, steps);
    refined += result.cover.empty() ? 0 : 1;
    if (result.counters.samples > 0) {
      EXPECT_TRUE(result["x[1]"].mean) << steps;
    }
  }
  EXPECT_GT(refined, 0);
}

}  // namespace
}  // namespace shingle::test
