#include "models/volatility/volatility.hpp"

#include <numbers>
#include <numeric>

#include "base/dates.hpp"
#include "base/files.hpp"
#include "models/volatility/path.hpp"
#include "support/checks.hpp"
#include "support/targets.hpp"
#include "truths/plain_filter.hpp"
#include "truths/runs.hpp"

namespace shingle::test {
namespace {

using volatility::Prices;

constexpr volatility::Theta usual{.phi = 0.9, .beta = 0.012, .rho = -0.6, .sigma = 0.35};

Inputs simulated_prices(std::size_t returns) {
  Rng rng(1);
  return {.files = {{"prices.csv", volatility::simulate_prices(usual, returns, rng)}}};
}

TEST(Volatility, TheVectorFiltersAgreeInDistributionWithAPlainOne) {
  const Prices prices(simulated_prices(25));
  std::mt19937_64 engine(2);
  const double centre = plain_filter(usual, prices.returns(), 20000, engine);
  const Estimate plain = mean_of(
      1500, [&] { return std::exp(plain_filter(usual, prices.returns(), 100, engine) - centre); });
  ASSERT_LT(plain.mcse, 0.02);
  for_each_instruction_set([&] {
    for (const bool guided : {false, true}) {
      volatility::Filter filter(guided);
      Rng rng(3);
      expect_near(
          mean_of(
              1500,
              [&] { return std::exp(filter.run(usual, prices.returns(), {}, 53, rng) - centre); }),
          *plain.mean, *plain.mcse);
    }
  });
}

TEST(Volatility, TheHiddenPathMatchesWeightedDrawsFromItsPrior) {
  const Inputs inputs = simulated_prices(6);
  const Prices prices(inputs);
  Result result;
  result.status = Status::met;
  result.counters.observations = 6;
  result.draws = {
      {"phi", "beta", "rho", "sigma"}, {usual.phi, usual.beta, usual.rho, usual.sigma}, {1}, {0}};
  const models::HiddenPath path = volatility::volatility_path(inputs, result);
  ASSERT_EQ(path.steps.size(), 6U);

  // The gap of a day's volatility from the claimed mean, times the likelihood of so many days.
  Rng rng(4);
  const auto weighted = [&, theta = usual](std::size_t day, std::size_t seen, double claimed) {
    double state = rng.normal() * theta.sigma / std::sqrt(1 - theta.phi * theta.phi);
    std::array<double, 2> weight_and_gap{1, 0};
    for (std::size_t t = 0; t < seen; ++t) {
      const double shock = rng.normal();
      state = theta.phi * state + theta.sigma * shock;
      const double scale = std::exp(state / 2);
      const double rest = prices.returns()[t] / theta.beta / scale - theta.rho * shock;
      weight_and_gap[0] *= std::exp(-rest * rest / (1 - theta.rho * theta.rho) / 2) / scale;
      if (t == day) weight_and_gap[1] = theta.beta * scale - claimed;
    }
    return weight_and_gap;
  };
  for (std::size_t day = 0; day < 6; ++day) {
    for (const std::size_t seen : {day + 1, std::size_t{6}}) {
      const models::Band band = seen == 6 ? path.steps[day].smoothed : path.steps[day].filtered;
      const double weight = *mean_of(20'000, [&] { return weighted(day, seen, 0)[0]; }).mean;
      const auto term = [&] {
        const auto both = weighted(day, seen, band.mean);
        return both[0] * both[1] / weight;
      };
      expect_near(mean_of(50'000, term), 0, band.mcse);
      EXPECT_THAT(band.mean, testing::AllOf(testing::Gt(band.q025), testing::Lt(band.q975)));
    }
  }
}

// There a return is far from linear in its shock, and a noisy filter makes chains stick.
TEST(Volatility, TheGuideHoldsWhereLeverageAndShocksAreStrong) {
  constexpr volatility::Theta strained{.phi = 0.5, .beta = 0.012, .rho = -0.9, .sigma = 0.6};
  Rng rng(6);
  const Prices prices({.files = {{"prices.csv", volatility::simulate_prices(strained, 100, rng)}}});
  std::mt19937_64 engine(7);
  const auto plain = [&] { return plain_filter(strained, prices.returns(), 5000, engine); };
  const double centre = plain();
  const Estimate truth = mean_of(40, [&] { return std::exp(plain() - centre); });
  volatility::Filter filter;
  const auto guided = [&] { return filter.run(strained, prices.returns(), {}, 64, rng); };
  expect_near(mean_of(2000, [&] { return std::exp(guided() - centre); }), *truth.mean, *truth.mcse);
  const Estimate variance = mean_of(1000, [&] { return std::pow(guided() - guided(), 2) / 2; });
  EXPECT_LT(*variance.mean + errors_allowed * *variance.mcse, 0.4) << "what the kernel aims at";
}

// Few particles of a filter that cannot see it coming are in the state that a crash calls for.
TEST(Volatility, TheGuideForeseesACrashFromAGivenStateAndFromAStationaryOne) {
  const std::vector<double> returns = {0.004, 0, -0.002, -0.07, 0.03};
  for (const std::optional<double> start : {std::optional(-0.5), std::optional<double>()}) {
    Rng rng(8);
    volatility::Filter blind(false);
    volatility::Filter guided;
    const auto estimate = [&] { return guided.run(usual, returns, start, 16, rng); };
    const double centre = estimate();
    const Estimate truth = mean_of(
        200, [&] { return std::exp(blind.run(usual, returns, start, 50'000, rng) - centre); });
    expect_near(mean_of(4000, [&] { return std::exp(estimate() - centre); }), *truth.mean,
                *truth.mcse);
    const Estimate variance =
        mean_of(1000, [&] { return std::pow(estimate() - estimate(), 2) / 2; });
    EXPECT_LT(*variance.mean + errors_allowed * *variance.mcse, 0.4);
  }
}

TEST(Volatility, LeavesOutDaysOnWhichThePriceStoodStill) {
  const auto table = [](const std::vector<double>& prices) {
    std::string text = "Date,Close\n";
    for (int day = 10; const double price : prices)
      text += "2020-01-" + std::to_string(day++) + "," + std::to_string(price) + "\n";
    return Inputs{.files = {{"p.csv", text}}};
  };
  const Prices prices(table({8, 4, 4, 4, 4, 2, 2.000001, 2, 2, 2, 1}));
  const auto halving = testing::DoubleEq(-std::numbers::ln2);
  EXPECT_THAT(std::vector(prices.returns().begin(), prices.returns().end()),
              testing::ElementsAre(halving, 0, 0, 0, halving, halving));
  EXPECT_THAT(volatility::Volatility(prices, prices.size()).warnings(),
              mentions("stood still from 2020-01-16 to 2020-01-19"));
  EXPECT_EQ(refusal([&] { Prices{table({3, 3, 3})}; }), "p.csv: the price never changes");
  // One long halt leaves no return at all.
  EXPECT_EQ(refusal([&] { Prices{table({3, 3, 3, 3, 3})}; }), "p.csv: the price never changes");
}

TEST(Volatility, ZeroReturnsACrashAndALongSeriesGiveFiniteEstimates) {
  const Prices prices(simulated_prices(24999));
  std::vector<double> returns(prices.returns().begin(), prices.returns().end());
  std::fill_n(returns.begin() + 100, 8, 0);
  returns[200] = std::log(0.7);
  volatility::Filter filter;
  Rng rng(4);
  for (const volatility::Theta theta : {usual, volatility::Theta{0.999, 0.01, -0.9999, 2.9},
                                        volatility::Theta{0.01, 1e-4, 0.99, 1e-3}}) {
    const double estimate = filter.run(theta, returns, {}, 64, rng);
    EXPECT_LT(estimate, infinity);
    EXPECT_TRUE(theta.phi != usual.phi || std::isfinite(estimate));
  }
}

TEST(Volatility, NoWildPointOutweighsTheTruth) {
  const Prices prices(simulated_prices(14));
  const volatility::Volatility model(prices, 14);
  Rng rng(5);
  const auto height = [&](std::vector<double> x) {
    return model.log_prior(x) == -infinity ? -infinity : model.estimate_log_likelihood(x, 16, rng);
  };
  const double truth = height({usual.phi, usual.beta, usual.rho, usual.sigma, 0});
  for (int trial = 0; trial < 20'000; ++trial) {
    const double wild = height({1 - std::exp(-36 * rng.uniform()), std::exp(40 * rng.normal()),
                                std::tanh(rng.normal()), 3 * rng.uniform(), 0});
    ASSERT_FALSE(wild > truth + 20) << trial;
  }
}

TEST(Volatility, AReplayAgreesWithAFreshFit) {
  const Inputs inputs = simulated_prices(60);
  const Result rolled =
      run_builtin("volatility", inputs,
                  {.accuracy = 0.01, .replay = Replay{std::size_t{40}, std::size_t{4}}, .seed = 1});
  const Result fresh = run_builtin("volatility", inputs, {.accuracy = 0.01, .seed = 2});
  ASSERT_EQ(rolled.status, Status::met);
  for (const Estimate& estimate : fresh.estimates)
    expect_near(rolled[estimate.name], *estimate.mean, *estimate.mcse);
}

TEST(Volatility, RefusesAPriceThatIsNotPositiveWithItsLine) {
  for (const std::string price : {"0", "-3.5"}) {
    const Inputs inputs{
        .files = {{"p.csv", "Date,Close\n2020-01-01,5\n2020-01-02," + price + "\n"}}};
    EXPECT_EQ(refusal([&] { Prices{inputs}; }),
              "p.csv:3: the price '" + price + "' is not above 0");
  }
}

TEST(Volatility, RealFilesGiveTheirKnownPrices) {
  SKIP_WITHOUT_DATA();
  for (const auto& [name, count, last, growth] :
       std::vector<std::tuple<std::string, std::size_t, std::string, double>>{
           {"prices/dis-2007", 252, "2007-12-31", 32.279999 / 33.807354},
           {"wild/prices-tsla-nasdaq", 360, "2020-06-05", 885.66 / 310.12},
           {"wild/prices-spy-yfinance", 253, "2020-12-31", 351.010 / 299.406},
           {"wild/prices-aapl-1981-yahoo-null", 252, "1981-12-31", 0.098772 / 0.154018}}) {
    Inputs inputs{.files = {io::read_data_file(data_path(name + ".csv"))}};
    if (inputs.files[0].bytes.find("Adj Close") != std::string::npos)
      inputs.hints.columns["price"] = "Close";
    const Prices prices(inputs);
    EXPECT_EQ(prices.size() + 1, count);
    EXPECT_EQ(io::iso(prices.date(count - 2)), last);
    EXPECT_NEAR(std::accumulate(prices.returns().begin(), prices.returns().end(), 0.0),
                std::log(growth), 1e-5);
  }
}

TEST(Volatility, DisneyMatchesTheReference) {
  SKIP_WITHOUT_DATA();
  const Result result =
      run_builtin("volatility", {.files = {io::read_data_file(data_path("prices/dis-2007.csv"))}},
                  {.accuracy = 0.006, .events = {"phi<0.56"}, .seed = 1});
  ASSERT_EQ(result.status, Status::met);
  // From importance sampling with an independent filter, which NUTS on the whole path confirms.
  expect_near(result["phi"], 0.8436, 0.0018);
  expect_near(result["beta"], 0.01251, 0.00003);
  expect_near(result["rho"], -0.628, 0.004);
  expect_near(result["sigma"], 0.348, 0.002);
  expect_near(result["P(phi<0.56)"], 0.025, 0.002);
}

}  // namespace
}  // namespace shingle::test
