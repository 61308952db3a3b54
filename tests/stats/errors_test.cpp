#include <numeric>

#include <shingle/rng.hpp>

#include "math/stats/batch_means.hpp"
#include "math/stats/distributions.hpp"
#include "math/stats/mixing.hpp"
#include "math/stats/weights.hpp"
#include "support/checks.hpp"
#include "support/property.hpp"

namespace shingle::test {
namespace {

std::vector<double> autoregression(double coefficient, std::size_t length, Rng& rng) {
  std::vector<double> chain(length);
  double state = rng.normal();
  for (double& value : chain)
    value = state = coefficient * state + std::sqrt(1 - coefficient * coefficient) * rng.normal();
  return chain;
}

double squared_error_of_mean(const std::vector<double>& chain, std::size_t batch) {
  const auto size = static_cast<double>(chain.size());
  const double mean = std::reduce(chain.begin(), chain.end()) / size;
  stats::BatchAccumulator batches(1);
  for (View rest = chain; !rest.empty(); rest = rest.subspan(batch)) {
    const double residual =
        std::accumulate(rest.begin(), rest.first(batch).end(), -mean * static_cast<double>(batch)) /
        size;
    batches.add({&residual, 1}, static_cast<double>(batch), static_cast<double>(batch));
  }
  return std::move(batches).finish().variance(0);
}

TEST(BatchMeans, GiveTheErrorOfTheMeanAndNotTheSpreadOfTheBatches) {
  Rng rng(1);
  expect_near(
      mean_of(200, [&] { return squared_error_of_mean(autoregression(0, 10000, rng), 10); }),
      0.01 * 0.01);
}

TEST(BatchMeans, AreUnbiasedOnASlowChainWithBatchesOfTwoAutocorrelationTimes) {
  Rng rng(2);
  const double time = 1.98 / 0.02;
  expect_near(
      mean_of(400, [&] { return squared_error_of_mean(autoregression(0.98, 20000, rng), 200); }),
      time / 20000);
}

TEST(Mixing, MeasuresTheAutocorrelationTime) {
  Rng rng(3);
  const auto ratio = mean_of(40, [&] {
    return stats::autocorrelation_time(autoregression(0.5, 40000, rng), 4).within / 3;
  });
  expect_near(ratio, 1);
}

TEST(Mixing, RhatSeesChainsThatDifferInPlaceOrInScale) {
  Rng rng(4);
  const auto alike = autoregression(0, 4000, rng);
  EXPECT_LT(stats::split_rhat(alike, 4), 1.01);
  for (const auto& [shift, scale] : {std::pair(2.0, 1.0), std::pair(0.0, 5.0)}) {
    auto draws = alike;
    for (double& value : std::span(draws).first(1000)) value = shift + scale * value;
    EXPECT_GT(stats::split_rhat(draws, 4), 1.1);
  }
  EXPECT_TRUE(std::isnan(stats::split_rhat(std::vector<double>(400, 1.5), 4)));
}

/// R-hat of the normal scores, straight from its definition.
double rhat_by_counting(const std::vector<double>& draws, std::size_t halves) {
  const auto size = static_cast<double>(draws.size());
  const std::size_t length = draws.size() / halves;
  const auto n = static_cast<double>(length);
  std::vector<double> scores;
  std::vector<double> means(halves);
  for (const double draw : draws) {
    const auto below = std::ranges::count_if(draws, [&](double other) { return other < draw; });
    const auto ties = std::ranges::count(draws, draw);
    double total = 0;
    for (auto rank = below + 1; rank <= below + ties; ++rank)
      total += stats::normal_quantile((static_cast<double>(rank) - 0.375) / (size + 0.25));
    scores.push_back(total / static_cast<double>(ties));
    means[(scores.size() - 1) / length] += scores.back() / n;
  }
  const double grand = std::reduce(scores.begin(), scores.end()) / size;
  double within = 0;
  double between = 0;
  for (std::size_t i = 0; i < scores.size(); ++i) {
    within += std::pow(scores[i] - means[i / length], 2) / (size - size / n);
    between += std::pow(means[i / length] - grand, 2) / (size - n);
  }
  return std::sqrt((n - 1) / n + between / within);
}

TEST(Mixing, RhatFollowsItsDefinitionWithAndWithoutTies) {
  Rng rng(6);
  for (int trial = 0; trial < 60; ++trial) {
    const std::size_t chains = 1 + rng.below(4);
    auto draws = autoregression(0.5, 2 * chains * (10 + rng.below(30)), rng);
    for (double& value : draws) value = trial % 2 == 0 ? std::round(2 * value) : std::exp(value);
    auto folded = draws;
    std::ranges::sort(folded);
    const double median = std::midpoint(folded[draws.size() / 2], folded[draws.size() / 2 - 1]);
    std::ranges::transform(draws, folded.begin(), [&](double x) { return std::abs(x - median); });
    EXPECT_NEAR(stats::split_rhat(draws, chains),
                std::max(rhat_by_counting(draws, 2 * chains), rhat_by_counting(folded, 2 * chains)),
                1e-10);
  }
}

TEST(Weights, ParetoShapeIsRecovered) {
  Rng rng(5);
  expect_near(mean_of(100,
                      [&] {
                        std::vector<double> tail(2000);
                        for (double& weight : tail) weight = std::pow(rng.uniform(), -0.8);
                        return stats::pareto_shape(tail);
                      }),
              0.8);
}

TEST(Weights, AQuantileIsThatOfTheSampleRepeatedByItsWeights) {
  expect_always(
      [](const std::vector<std::pair<std::int8_t, std::uint8_t>>& items, std::uint8_t place) {
        RC_PRE(!items.empty());
        std::vector<stats::Weighted> sample;
        std::vector<double> repeated;
        for (const auto& [value, count] : items) {
          sample.push_back({1.0 * value, count % 4 + 1.0});
          repeated.insert(repeated.end(), count % 4 + 1, value);
        }
        std::ranges::sort(repeated);
        const std::size_t rank = place % repeated.size();
        RC_ASSERT(stats::weighted_quantile(sample, (static_cast<double>(rank) + 0.5) /
                                                       static_cast<double>(repeated.size())) ==
                  repeated[rank]);
      });
}

TEST(Weights, QuantilesOfALargeSampleAreExactHoweverTheWeightLies) {
  Rng rng(5);
  for (const double heavy : {1.0, 50'000.0}) {
    std::vector<stats::Weighted> sample(30'000);
    for (auto& item : sample) item = {std::round(500 * rng.normal()), 1};
    sample[1] = {1200, heavy};
    std::vector<double> repeated;
    for (const auto& [value, weight] : sample)
      repeated.insert(repeated.end(), static_cast<std::size_t>(weight), value);
    std::ranges::sort(repeated);
    for (std::size_t rank = 0; rank < repeated.size(); rank += 1111) {
      const double share = (static_cast<double>(rank) + 0.5) / static_cast<double>(repeated.size());
      EXPECT_EQ(stats::weighted_quantile(sample, share), repeated[rank]);
    }
  }
}

TEST(Weights, ResamplingKeepsTheOrderAndGivesEachItsShareToWithinOne) {
  expect_always([](const std::vector<std::uint8_t>& sizes, std::uint8_t count) {
    std::vector<double> weights;
    for (const std::uint8_t size : sizes) weights.push_back(size % 8 * 0.1);
    const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
    RC_PRE(total > 0);
    const auto chosen = stats::resample(weights, count);
    RC_ASSERT(chosen.size() == count);
    RC_ASSERT(std::ranges::is_sorted(chosen));
    for (std::size_t i = 0; i < weights.size(); ++i) {
      const auto times = static_cast<double>(std::ranges::count(chosen, i));
      RC_ASSERT(std::abs(times - count * weights[i] / total) <= (weights[i] > 0 ? 1 + 1e-9 : 0));
    }
  });
}

TEST(Distributions, WideningMatchesStudentsTable) {
  EXPECT_NEAR(1.959964 * stats::student_widening(10), 2.228, 0.001);
  EXPECT_NEAR(stats::variance_ratio_tail(3.33, 5, 10), 0.05, 0.001);
}

}  // namespace
}  // namespace shingle::test
