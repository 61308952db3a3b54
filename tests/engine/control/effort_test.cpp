#include "engine/rules/effort.hpp"

#include "engine/control/books.hpp"
#include "engine/rules/dealing.hpp"
#include "support/property.hpp"

namespace shingle::test {
namespace {

TEST(EffortRule, SizesGoAsTheRootOfVarianceOverCost) {
  // Terms 4 and 1 at equal sizes, for a tenth of the error: Neyman's allocation.
  for (const auto& [cost, first, second] : {std::tuple(1.0, 120000, 60000), {4.0, 160000, 40000}}) {
    const auto sizes = share_effort(assessed({4, 1}), {1, 10}, 1, {{1000, 1000}, {1, cost}});
    EXPECT_NEAR(sizes[0], first, 100);
    EXPECT_NEAR(sizes[1], second, 100);
  }
}

TEST(EffortRule, MeetsItsAimAndShrinksNoPart) {
  expect_always([] {
    std::vector<double> terms;
    Effort effort;
    for (int k = *rc::gen::inRange(1, 6); k > 0; --k) {
      terms.push_back(*rc::gen::inRange(1, 1000));
      effort.sizes.push_back(*rc::gen::inRange(100, 10000));
      effort.costs.push_back(*rc::gen::inRange(1, 50));
    }
    const double ratio = *rc::gen::inRange(5, 100) / 10.0;
    const Assessment found = assessed(terms);
    const auto sizes = share_effort(found, {1, ratio}, 1, effort);
    double left = 0;
    for (std::size_t k = 0; k < sizes.size(); ++k) {
      RC_ASSERT(sizes[k] >= effort.sizes[k]);
      left += terms[k] * effort.sizes[k] / sizes[k];
    }
    RC_ASSERT(ratio * std::sqrt(left) / found.errors[{0}] < 1 + 1e-9);
  });
}

TEST(EffortRule, ARoundGrowsWithinLimits) {
  const Books books(0, 10);
  for (const auto& [ratio, size] : {std::pair(0.5, 0), {0.79, 4400}, {100.0, 16000}})
    EXPECT_NEAR(next_sizes({&books.part, 1}, assessed({1}), {1, ratio}, books.now())[0], size,
                1e-6);
}

TEST(EffortRule, ThinsByTheWatchedEstimatesUnlessTheUserSays) {
  EXPECT_EQ(thinning({1, 1}, {}), 1);
  EXPECT_EQ(thinning({30, 30}, {}), 10);
  EXPECT_EQ(thinning({1, 600}, {}), 10);
  EXPECT_EQ(thinning({30, 30}, {.thin = 7}), 7);
}

TEST(BoundsRule, EachKindOfEstimateHasItsBound) {
  const Estimands estimands = one_parameter({"x>3"});
  Assessment found{.parts = {{}}, .errors = ByEstimate({0.01, 1e-4, 0.02})};
  found.merged = {.masses = {1}, .means = {0, 1e-3, 1}, .variances = {4, 0.01, 0}, .first_mass = 2};
  for (const auto& [bounds, worst, whose] : {std::tuple(Bounds{}, 0.25, 0U),
                                             {Bounds{.absolute = 0.005}, 2.0, 0U},
                                             {Bounds{.relative = 0.05}, 2.0, 1U},
                                             {Bounds{.watch_masses = true}, 4.0, 2U}}) {
    const ErrorRatios errors = compare_with_bounds(found, estimands, bounds);
    EXPECT_DOUBLE_EQ(errors.worst, worst);
    EXPECT_EQ(errors.worst_estimate.place, whose);
  }
  found.parts[0].diagnostic = PartDiagnostic::slow;
  EXPECT_TRUE(std::isnan(compare_with_bounds(found, estimands, {}).worst));
}

TEST(DealingRule, ChainsGoWhereTheWorkIsOnceForATarget) {
  const std::vector<PartState> parts(2);
  const std::vector<Ledger> ledgers(2, {.chains = 16, .fresh = {1000, 1000}});
  const auto deal = [&](const std::vector<double>& terms, bool dealt) {
    return new_deal(parts, {.ledgers = ledgers, .dealt_by_need = dealt}, assessed(terms),
                    at_ratio(30));
  };
  EXPECT_EQ(deal({49, 1}, false), (std::vector<std::size_t>{28, 4}));
  EXPECT_FALSE(deal({1, 1}, false));
  EXPECT_FALSE(deal({49, 1}, true));
}

TEST(DealingRule, TheMostAgileChainOfMiddlingCostLendsItsTuning) {
  std::vector<Weights> chains;
  for (std::int64_t c = 0; c < 16; ++c) {
    const double jump = c == 0 ? 9 : c == 6 ? 3 : 1;
    chains.push_back({.tuning_steps = 100,
                      .trace = {.values = {{0, jump}}, .log_densities = {0, 0}, .evaluations = c}});
  }
  const SharedTuning shared = share_tuning({Books().part}, {&chains, 1}, 1000);
  EXPECT_THAT(shared.lenders, testing::ElementsAre(6));
  EXPECT_GT(shared.parts[0].goal.window.burn, 0);
  EXPECT_THAT(share_tuning({Books().part}, {&chains, 1}, 1).lenders, testing::IsEmpty());
}

}  // namespace
}  // namespace shingle::test
