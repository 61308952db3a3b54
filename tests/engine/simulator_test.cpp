// A simulator's outputs, or an approximation's gaps, are emulated in the density's place.
#include <numbers>

#include <shingle/shingle.hpp>

#include "math/stats/numeric.hpp"
#include "support/answers.hpp"
#include "truths/dear.hpp"

namespace shingle::test {
namespace {

/// Each of a and b is seen once as 1, with unit noise, and each of the rest as 0.
Simulated seen_once(std::size_t unused) {
  Simulated model{"",
                  {},
                  {"b", "a"},
                  [](View theta) {
                    return std::vector{theta[1], 2 * theta[0]};
                  },
                  [](View x, View outputs) {
                    double squares = square(outputs[0] - 1) + square(outputs[1] / 2 - 1);
                    for (const double value : x.subspan(2)) squares += square(value);
                    return -squares / 2;
                  }};
  model.declared = {{"a"}, {"b"}};
  while (model.dimension() < 2 + unused)
    model.declared.push_back({"c" + std::to_string(model.dimension())});
  return model;
}

void expect_seen_once(const Result& result) {
  ASSERT_EQ(result.status, Status::met) << testing::PrintToString(result.warnings);
  for (const Estimate& each : result.estimates) expect_near(each, each.name[0] == 'c' ? 0 : 0.5);
  expect_evidence(result, real(result.estimates.size()) / 2 * std::log(std::numbers::pi) - 0.5);
}

// About one run in ten is not met.
TEST(Simulators, EachButOneIsMetAndRightWithinItsBudget) {
  int unmet = 0;
  for (const Dear& target : simulators_to_emulate(data_path(""))) {
    std::int64_t calls = 0;
    const Result result = target.run({.seed = 1, .max_calls = target.budget}, calls);
    SCOPED_TRACE(target.name);
    EXPECT_EQ(result.counters.calls, calls);
    EXPECT_LE(calls, target.budget);
    unmet += result.provisional ? 1 : 0;
    if (!result.provisional) expect_right(result, target);
  }
  EXPECT_LE(unmet, 1);
}

TEST(Simulator, ParametersThatItDoesNotUseCostNoCalls) {
  for (const std::size_t unused : {0UL, 20UL})
    expect_seen_once(run(seen_once(unused), {.seed = 1, .max_calls = 500}));
}

TEST(Simulator, WithNoBudgetItIsSampledAsAnyModel) {
  const Result result = run(seen_once(1), {.seed = 1});
  EXPECT_EQ(result.kernel, "fitted");
  expect_seen_once(result);
}

TEST(Simulator, IsolationChangesNoBit) {
  const Options options{.seed = 1, .max_calls = 500};
  Options isolated = options;
  isolated.isolate = true;
  EXPECT_EQ(run(seen_once(0), options).draws.values, run(seen_once(0), isolated).draws.values);
}

TEST(Simulator, OutputsThatAreConstantOrNaNDoNoHarm) {
  Simulated model = seen_once(0);
  model.solver = [](View theta) {
    return std::vector{theta[1], 2 * theta[0], 3.0, unknown, 0.0, std::sqrt(theta[0])};
  };
  expect_seen_once(run(model, {.seed = 1, .max_calls = 500}));
}

TEST(Simulator, MistakesAreNamed) {
  const auto refusal_of = [](const auto& model) {
    return refusal([&] { static_cast<void>(run(model, {.seed = 1, .max_calls = 500})); });
  };
  Simulated model = seen_once(0);
  model.used = {"a", "bb"};
  EXPECT_THAT(refusal_of(model), testing::HasSubstr("no parameter 'bb'"));
  model.used = {"a", "a"};
  EXPECT_THAT(refusal_of(model), testing::HasSubstr("stands twice"));
  model = seen_once(0);
  model.solver = [](View theta) { return std::vector(theta[0] > 0 ? 2 : 3, 0.0); };
  EXPECT_THAT(refusal_of(model), testing::HasSubstr("as many outputs"));
  model.solver = [](View /*theta*/) { return std::vector(10'001, 0.0); };
  EXPECT_THAT(refusal_of(model), testing::HasSubstr("at most 10000"));

  const CoarselySimulated coarse{seen_once(0), [](View /*theta*/) { return std::vector(5, 0.0); }};
  EXPECT_THAT(refusal_of(coarse), testing::HasSubstr("approximation must give as many"));
}

TEST(Approximation, OneThatIsFarOffCostsCallsAndNeverTruth) {
  int met = 0;
  for (const Dear& target : poorly_approximated()) {
    std::int64_t calls = 0;
    const Result result = target.run({.seed = 1, .max_calls = target.budget}, calls);
    SCOPED_TRACE(target.name);
    EXPECT_LE(calls, target.budget);
    met += result.provisional ? 0 : 1;
    if (!result.provisional) expect_right(result, target);
  }
  EXPECT_GE(met, 3);
}

struct TwoPeaks {
  [[nodiscard]] static std::size_t dimension() { return 2; }
  [[nodiscard]] static std::vector<Parameter> parameters() {
    return {{"a", {-10, 10}}, {"b", {-10, 10}}};
  }
  [[nodiscard]] static double log_density(View x) {
    return -(square((std::abs(x[0]) - 5) / 0.4) + square(x[1])) / 2;
  }
  [[nodiscard]] double approximate_log_density(View x) const {
    return failing.contains(x[0]) ? value : log_density(x);
  }

  Interval failing;
  double value;
};

TEST(Approximation, OneThatFailsOverAPeakHidesNone) {
  for (const TwoPeaks& model : {TwoPeaks{{-10, 0}, -infinity}, TwoPeaks{{-10, 0}, -1e10},
                                TwoPeaks{{-5.8, -4.2}, unknown}, TwoPeaks{{-10, 10}, unknown}}) {
    const Result result = run(model, {.seed = 1, .max_calls = 2000});
    ASSERT_EQ(result.status, Status::met);
    EXPECT_THAT(result.warnings, mentions("so it was not used"));
    expect_near(result["a"], 0);
    expect_evidence(result, std::log(1.6 * std::numbers::pi));
  }
}

TEST(Approximation, ItIsUsedWithNoBudgetAndMayFailWhereThereIsMass) {
  const CoarselySimulated model{
      seen_once(0), [](View theta) {
        return std::vector{theta[1] + 0.3, theta[0] > 1.5 ? unknown : 1.8 * theta[0]};
      }};
  const Result result = run(model, {.seed = 1});
  EXPECT_EQ(result.kernel, "emulated");
  expect_seen_once(result);
}

}  // namespace
}  // namespace shingle::test
