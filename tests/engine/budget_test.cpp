// --max-calls, by the model's own count, and the answer of a run that it stops.
#include <numbers>

#include <shingle/shingle.hpp>

#include "math/stats/numeric.hpp"
#include "support/checks.hpp"

namespace shingle::test {
namespace {

struct Tally {
  std::int64_t densities = 0;
  std::int64_t derivations = 0;
};

/// A correlated normal far from the origin, with unlike scales.
struct Counted {
  static constexpr std::array means = {3.0, -20.0, 0.5, 8.0};
  static constexpr std::array sds = {0.1, 2.0, 0.03, 1.0};
  static constexpr double correlation = 0.8;

  [[nodiscard]] static std::size_t dimension() { return means.size(); }
  [[nodiscard]] static std::vector<Quantity> quantities() { return {{"g"}}; }
  [[nodiscard]] double log_density(View x) const {
    std::array<double, means.size()> unused{};
    return with_gradient(x, unused);
  }
  void derive(View x, MutableView out, Rng& /*rng*/) const {
    ++tally->derivations;
    out[0] = 4 - (x[3] - means[3]) / sds[3];
  }

  double with_gradient(View x, MutableView gradient) const {
    ++tally->densities;
    double total = 0;
    double last = 0;
    for (std::size_t i = 0; i < x.size(); ++i) {
      const double z = (x[i] - means.at(i)) / sds.at(i);
      const double variance = i == 0 ? 1 : 1 - square(correlation);
      const double gap = z - correlation * std::exchange(last, z);
      total -= square(gap) / (2 * variance);
      gradient[i] = -gap / variance / sds.at(i);
      if (i > 0) gradient[i - 1] += correlation * gap / variance / sds.at(i - 1);
    }
    return total;
  }

  Tally* tally;
};

struct WithGradient : Counted {
  double log_density_and_gradient(View x, MutableView gradient) const {
    return with_gradient(x, gradient);
  }
};

struct WithInteger : Counted {
  [[nodiscard]] static std::vector<Parameter> parameters() {
    return {{"a"}, {"b", {-40, 0}, true}, {"c"}, {"d"}};
  }
};

struct Estimated {
  [[nodiscard]] static std::size_t dimension() { return 2; }
  [[nodiscard]] static double log_prior(View x) { return -square(x[0] / 10) - square(x[1] / 10); }
  double estimate_log_likelihood(MutableView x, std::size_t particles, Rng& rng) const {
    ++tally->densities;
    const double variance = 4 / real(particles);
    return -square(x[0]) - square(x[1]) + std::sqrt(variance) * rng.normal() - variance / 2;
  }

  Tally* tally;
};

template <class Model>
void expect_within_budgets(Options options) {
  options.seed = 1;
  options.progress = false;
  if (!options.relative_accuracy) options.accuracy = 1e-3;
  for (const std::int64_t budget : {1, 40, 500, 5000, 50'000}) {
    SCOPED_TRACE(budget);
    Tally tally;
    Model model{};
    model.tally = &tally;
    options.max_calls = budget;
    const Result result = run(model, options);
    EXPECT_LE(tally.densities, budget);
    EXPECT_EQ(result.counters.evaluations, tally.densities);
    EXPECT_LE(result.counters.calls, budget);
    EXPECT_LE(options.events.empty() ? 0 : tally.derivations, budget);
    if (result.status == Status::met) continue;
    EXPECT_EQ(result.status, Status::stopped);
    EXPECT_THAT(result.warnings, mentions("--max-calls"));
    EXPECT_TRUE(result.provisional);
    EXPECT_THAT(result.estimates, testing::Each(testing::Field(&Estimate::mcse, std::nullopt)));
    if (budget < 500) continue;
    EXPECT_TRUE(result.best && result.estimates[0].mean && result.estimates[0].q975);
    EXPECT_GT(result.counters.calls, budget / 2) << "it gave up early";
  }
}

TEST(Budget, HoldsForEachKernel) {
  expect_within_budgets<Counted>({.kernel = "fitted"});
  expect_within_budgets<Counted>({.kernel = "random-walk"});
  expect_within_budgets<WithGradient>({.kernel = "nuts"});
  expect_within_budgets<WithInteger>({.kernel = "gibbs"});
  expect_within_budgets<Estimated>({.kernel = "pseudo-marginal"});
}

TEST(Budget, HoldsForEachCover) {
  using enum Cover::Kind;
  const std::vector<Axis> halves = {{"x[4]", {{-infinity, 8.3}, {7.7, infinity}}}};
  for (const Cover& cover : {Cover{none}, Cover{grid, halves}, Cover{grid, halves, {0.618, 0.618}},
                             Cover{.kind = grid, .axes = halves, .bridge = true},
                             Cover{.kind = quantiles, .parts = 3}, Cover{modes}}) {
    SCOPED_TRACE(static_cast<int>(cover.kind));
    expect_within_budgets<Counted>({.cover = cover});
    expect_within_budgets<WithGradient>({.cover = cover});
  }
}

TEST(Budget, HoldsForARareEventAndItsLimitState) {
  for (const Cover::Kind kind : {Cover::Kind::automatic, Cover::Kind::tail}) {
    Options options{.events = {"g<0"}, .relative_accuracy = 0.002, .cover = {kind}};
    expect_within_budgets<Counted>(options);
    options.kernel = "nuts";
    expect_within_budgets<WithGradient>(options);
  }
}

template <class Model>
void expect_rough_answer(const std::string& kernel) {
  for (std::uint64_t seed = 1; seed <= 5; ++seed) {
    Tally tally;
    Model model{};
    model.tally = &tally;
    Options options;
    options.kernel = kernel;
    options.seed = seed;
    options.progress = false;
    options.max_calls = 2000;
    const Result result = run(model, options);
    ASSERT_TRUE(result.provisional && result.best);
    for (std::size_t i = 0; i < Counted::means.size(); ++i) {
      const Estimate& found = result.estimates[i];
      const double mean = Counted::means.at(i);
      const double sd = Counted::sds.at(i);
      EXPECT_NEAR(found.mean.value_or(unknown), mean, sd / 3) << kernel << seed;
      EXPECT_NEAR(found.q975.value_or(unknown), mean + 1.96 * sd, sd) << kernel << seed;
      EXPECT_NEAR(result.best.value_or(Best{}).point.at(found.name), mean, sd) << kernel << seed;
    }
  }
}

TEST(Budget, TwoThousandCallsPlaceFourParametersWithinAThirdOfAnSd) {
  expect_rough_answer<Counted>("fitted");
  expect_rough_answer<Counted>("random-walk");
  expect_rough_answer<WithGradient>("nuts");
}

TEST(Budget, ALikelihoodIsNotCalledWhereThePriorIsZero) {
  struct Apart {
    [[nodiscard]] static std::size_t dimension() { return 1; }
    [[nodiscard]] static double log_prior(View x) { return x[0] > 0 ? 0 : -infinity; }
    [[nodiscard]] double log_likelihood(View x) const {
      ++tally->densities;
      EXPECT_GT(x[0], 0);
      return -square(x[0]) / 2;
    }
    Tally* tally;
  };
  Tally tally;
  const Result result = run(Apart{&tally}, {.seed = 1, .progress = false});
  ASSERT_EQ(result.status, Status::met);
  EXPECT_FALSE(result.provisional);
  expect_near(result.estimates[0], std::sqrt(2 / std::numbers::pi));
  EXPECT_EQ(result.counters.calls, tally.densities);
}

}  // namespace
}  // namespace shingle::test
