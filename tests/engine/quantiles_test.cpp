// Quantiles have true errors, however the samples were made.
#include <shingle/shingle.hpp>

#include "math/stats/distributions.hpp"
#include "math/stats/numeric.hpp"
#include "support/checks.hpp"
#include "truths/runs.hpp"

namespace shingle::test {
namespace {

void expect_true_errors(Options options) {
  const Differenced model{
      {{{"a"}, {"b"}}, [](View x) { return -square(x[0]) / 2 + x[1] - std::exp(x[1]); }}};
  const auto squared_errors_off = [&] {
    options.seed = options.seed.value_or(0) + 1;
    const Result result = run(model, options);
    double total = 0;
    for (const auto& [p, value, mcse] : result["a"].quantiles)
      total += square((value - stats::normal_quantile(p)) / mcse.value_or(0));
    for (const auto& [p, value, mcse] : result["b"].quantiles)
      total += square((value - std::log(-std::log1p(-p))) / mcse.value_or(0));
    return total / 6;
  };
  expect_near(mean_of(25, squared_errors_off), 1);
}

TEST(QuantileErrors, HoldForChains) { expect_true_errors({.kernel = "random-walk"}); }

TEST(QuantileErrors, HoldForImportanceDraws) { expect_true_errors({.kernel = "fitted"}); }

TEST(QuantileErrors, HoldForACover) {
  expect_true_errors({.cover = cover_of({"a=-inf:0.3,-0.3:inf"})});
}

TEST(QuantileErrors, HoldForAnEmulator) { expect_true_errors({.max_calls = 2000}); }

TEST(QuantileErrors, AProvisionalResultHasNone) {
  const Plain model{{{"a"}}, [](View x) { return -square(x[0]) / 2; }};
  const Result result = run(model, {.seed = 1, .max_calls = 150});
  ASSERT_TRUE(result.provisional);
  ASSERT_EQ(result["a"].quantiles.size(), 3U);
  EXPECT_EQ(result["a"].quantiles[1].value, result["a"].q50);
  EXPECT_FALSE(result["a"].quantiles[1].mcse);
}

}  // namespace
}  // namespace shingle::test
