// `met` is a promise: awkward posteriors come out right, or the run says why they cannot.
#include <cmath>
#include <limits>
#include <numbers>

#include "math/stats/numeric.hpp"
#include "support/checks.hpp"
#include "truths/awkward.hpp"
#include "truths/laws.hpp"
#include "truths/runs.hpp"

namespace shingle::test {
namespace {

using testing::HasSubstr;
using testing::Not;

void expect_right(const Awkward& target, const Result& result) {
  ASSERT_EQ(result.status, Status::met) << testing::PrintToString(result.warnings);
  for (const auto& [name, truth] : target.truths) expect_near(result[name], truth);
}

class AwkwardTargets : public testing::TestWithParam<std::size_t> {};

TEST_P(AwkwardTargets, AreRightOrOwnUpSoon) {
  const Awkward& target = awkward_targets()[GetParam()];
  for (const bool gradient : {true, false}) {
    if (target.gradient == (gradient ? Awkward::Gradient::none : Awkward::Gradient::needed))
      continue;
    SCOPED_TRACE(gradient ? "with a gradient" : "without a gradient");
    const CountedResult result = run_awkward(target, gradient, {.seed = 101});
    EXPECT_LE(result.calls, 2'000'000);
    if (target.fault.empty()) {
      expect_right(target, result);
      continue;
    }
    EXPECT_EQ(result.status, Status::unreliable);
    EXPECT_THAT(result.warnings, mentions(target.fault));
    EXPECT_FALSE(result.estimates[0].mcse);
  }
}

INSTANTIATE_TEST_SUITE_P(Each, AwkwardTargets,
                         testing::Range<std::size_t>(0, awkward_targets().size()),
                         [](const auto& which) { return awkward_targets()[which.param].name; });

TEST(Promise, AFunnelWithNoGradientOwnsUp) {
  const Result result = run_awkward(awkward("centred_schools"), false, {.seed = 101});
  EXPECT_EQ(result.status, Status::unreliable);
  EXPECT_THAT(result.warnings, mentions("giving the model a gradient"));
  EXPECT_THAT(result.warnings, Not(mentions("--kernel")));
  EXPECT_FALSE(result["tau"].mcse);
}

TEST(Promise, TheNeckOfAFunnelIsNotTakenForModes) {
  const Awkward& schools = awkward("centred_schools");
  EXPECT_THAT(
      refusal([&] {
        static_cast<void>(run_awkward(schools, true, {.cover = {Cover::Kind::modes}, .seed = 1}));
      }),
      testing::HasSubstr("no optimisation came to a peak"));
  // On this seed one chain stays in the neck, and so disagrees with the others.
  const Result result = run_awkward(schools, true, {.seed = 2002});
  if (result.status == Status::met) {
    expect_near(result["tau"], schools.truths[1].second);
  } else {
    EXPECT_THAT(result.warnings, mentions("neck of a funnel"));
  }
}

TEST(Promise, ExtremeAndConstantQuantitiesKeepTheirSpread) {
  const Result scaled = run_awkward(awkward("extreme_units"), true, {.seed = 1});
  EXPECT_NEAR(scaled["tiny"].sd.value_or(0) / scaled["x"].sd.value_or(0), 1e-200, 1e-209);
  EXPECT_NEAR(scaled["huge"].mcse.value_or(0) / scaled["x"].mcse.value_or(0), 1e200, 1e191);
  const Result constant = run_awkward(awkward("constant_sum"), true, {.seed = 1});
  EXPECT_NEAR(constant["one"].mean.value_or(0), 1, 1e-15);
  EXPECT_LT(constant["one"].mcse.value_or(1), 1e-15);
}

/// A ratio of normals has no variance, and a logarithm is NaN at half of them.
Awkward with_bad_quantities() {
  Awkward target = awkward("constant_sum");
  target.derived = {{"bad[1]", [](View x) { return x[0] / x[1]; }},
                    {"bad[2]", [](View x) { return std::log(x[0]); }},
                    {"skewed", [](View x) { return std::exp(x[0]); }}};
  target.truths = {{"x[1]", 0}, {"skewed", std::exp(0.5)}};
  return target;
}

TEST(Promise, OneBadEstimateLeavesTheOthersTheirErrors) {
  const Awkward target = with_bad_quantities();
  const Result result = run_awkward(target, true, {.seed = 2});
  EXPECT_EQ(result.status, Status::unreliable);
  EXPECT_THAT(result.warnings, testing::ElementsAre(HasSubstr("'bad[1]' has a tail so heavy"),
                                                    HasSubstr("'bad[2]' is NaN")));
  EXPECT_FALSE(result["bad[1]"].mcse);
  EXPECT_TRUE(result["bad[1]"].q50);
  for (const auto& [name, truth] : target.truths) {
    expect_near(result[name], truth);
    EXPECT_GE(result[name].ess, 2500);
  }
}

TEST(Promise, ABadEstimateThatIsIgnoredOrUnwatchedDoesNotCount) {
  const Awkward target = with_bad_quantities();
  const Result ignored = run_awkward(target, true, {.seed = 2, .ignore = {"bad"}});
  expect_right(target, ignored);
  EXPECT_EQ(ignored.estimates.size(), 3U);
  const Result unwatched = run_awkward(target, true, {.seed = 2, .watch = {"x", "sk*"}});
  expect_right(target, unwatched);
  EXPECT_FALSE(unwatched["bad[1]"].watched || unwatched["bad[1]"].mcse);
}

TEST(Promise, AHeavyTailThatEndsIsMet) {
  const Awkward student{"",
                        {{"x"}},
                        [](View x, MutableView gradient) {
                          gradient[0] = -4 * x[0] / (3 + square(x[0]));
                          return -2 * std::log1p(square(x[0]) / 3);
                        },
                        {{"x", 0}}};
  expect_right(student, run_awkward(student, true, {.seed = 3}));
}

TEST(Promise, ARandomQuantityWithNoMeanIsJudgedByItsSamples) {
  struct Predicts : Plain {
    [[nodiscard]] static std::vector<Quantity> quantities() {
      return {{.name = "y", .random = true}};
    }
    static void derive(View x, MutableView y, Rng& rng) {
      y[0] = x[0] + std::pow(rng.uniform(), -1.5);
    }
  };
  const Result result =
      run(Predicts{{{{"x"}}, [](View x) { return -x[0] * x[0] / 2; }}}, {.seed = 4});
  EXPECT_EQ(result.status, Status::unreliable);
  EXPECT_THAT(result.warnings, mentions("'y' has a tail so heavy"));
  expect_near(result["x"], 0);
}

TEST(Promise, AnInfiniteDensityBehindTheModelsOwnTransformIsOwnedUpTo) {
  const Plain model{{{"logit"}}, [](View x) {
                      const double p = 1 / (1 + std::exp(-x[0]));
                      const double log_jacobian = -log_add(0, x[0]) - log_add(0, -x[0]);
                      return log_jacobian - 0.99 * (std::log(p) + std::log1p(-p));
                    }};
  const Result result = run(model, {.seed = 5});
  EXPECT_EQ(result.status, Status::unreliable);
  EXPECT_THAT(result.warnings, mentions("infinite density"));
}

TEST(Promise, SeparatedDataAndAFlatProductAreImproper) {
  const Plain separated{{{"slope"}},
                        [](View x) { return -log_add(0, -x[0]) - log_add(0, -2 * x[0]); }};
  const Plain product{{{"a", {0, infinity}}, {"b", {0, infinity}}},
                      [](View x) { return -50 * square(x[0] * x[1] - 2); }};
  for (const Plain& model : {separated, product})
    EXPECT_THAT(run(model, {.seed = 6}).warnings, mentions("improper"));
}

/// A standard normal in two dimensions, whose second gradient is off by a factor.
Awkward with_slip(double factor) {
  return {"",
          {{"a"}, {"b"}},
          [factor](View x, MutableView gradient) {
            gradient[0] = -x[0];
            gradient[1] = -factor * x[1];
            return -(x[0] * x[0] + x[1] * x[1]) / 2;
          },
          {{"b", 0}, {"P(b>1)", normal_below(-1)}}};
}

TEST(Promise, AnInexactGradientIsUsedAndAWrongOneRefused) {
  const Result result = run_awkward(with_slip(1.1), true, {.seed = 7});
  expect_right(with_slip(1.1), result);
  EXPECT_EQ(result.kernel, "nuts");
  for (const double factor : {-1.0, 0.0, 0.5, 2.0}) {
    EXPECT_THAT([&] { static_cast<void>(run_awkward(with_slip(factor), true, {.seed = 7})); },
                testing::ThrowsMessage<std::runtime_error>(HasSubstr("gradient is wrong: for b")));
  }
}

TEST(Promise, AGradientThatIsNotFiniteCutsNothingOff) {
  for (const double bad : {unknown, infinity}) {
    const Awkward target{"",
                         {{"x"}},
                         [bad](View x, MutableView gradient) {
                           gradient[0] = x[0] > 1 ? bad : -x[0];
                           return -x[0] * x[0] / 2;
                         },
                         {{"x", 0}, {"P(x>1)", normal_below(-1)}}};
    expect_right(target, run_awkward(target, true, {.seed = 11}));
  }
}

TEST(Promise, AFloorWithNoSupportInSightIsNotSampledAsFlat) {
  const Plain model{{{"x", {0, 1}}},
                    [](View x) { return std::abs(x[0] - 0.3) < 1e-9 ? 0 : std::log(1e-300); }};
  EXPECT_THAT(run(model, {.seed = 12}).warnings, mentions("no start found any other"));
}

TEST(Parameters, BoundsThatStandForInfinityCostNoDigits) {
  constexpr double most = std::numeric_limits<double>::max();
  for (const Interval range :
       {Interval{0, most}, {-most, most}, {-1e20, infinity}, {-1e15, 3e15}}) {
    const Awkward target{"",
                         {{"x", range}},
                         [](View x, MutableView gradient) {
                           gradient[0] = (0.3 - x[0]) / 1e-6;
                           return -square(x[0] - 0.3) / 2e-6;
                         },
                         {{"x", 0.3}, {"P(x>0.301)", normal_below(-1)}}};
    expect_right(target, run_awkward(target, true, {.seed = 13}));
  }
}

TEST(Parameters, ModesOfIntegersAreCrossedOrOwnedUpTo) {
  const Plain counts{{{"n", {0, infinity}, true}}, [](View n) {
                       return log_add(n[0] * std::log(3) - 3, n[0] * std::log(60) - 60) -
                              std::lgamma(n[0] + 1);
                     }};
  expect_near(run(counts, {.seed = 14})["n"], 31.5);
  // A spike and a slab, between which no single move passes.
  const Plain selected{{{"k", {0, 1}, true}, {"b"}}, [](View x) {
                         const double sd = x[0] == 1 ? 10 : 1e-7;
                         return -square(x[1] / sd) / 2 - std::log(sd) - square(x[1] - 2) / 2;
                       }};
  const double slab = std::exp(-2.0 / 101) / std::sqrt(101);
  expect_near(run(selected, {.seed = 14})["k"], slab / (slab + std::exp(-2.0)));
  const Result result = run(selected, {.kernel = "gibbs", .seed = 14});
  EXPECT_EQ(result.status, Status::unreliable);
  EXPECT_THAT(result.warnings, Not(mentions("--cover modes")));
}

TEST(Parameters, AFixedIntegerDoesNotHideModes) {
  const Plain model{{{"k", {1, 1}, true}, {"x"}},
                    [](View x) { return -square(std::abs(x[1] - 20) - 20 * x[0]) / 2; }};
  expect_near(run(model, {.seed = 15})["x"], 20);
}

TEST(Parameters, AFlatCircleIsSampledEvenly) {
  const Awkward target{"",
                       {{.name = "degrees", .range = {0, 360}, .periodic = true}, {"x"}},
                       [](View x, MutableView gradient) {
                         gradient[0] = 0;
                         gradient[1] = -x[1];
                         return -x[1] * x[1] / 2;
                       },
                       {{"degrees", 180}, {"P(degrees<36)", 0.1}}};
  for (const bool gradient : {true, false})
    expect_right(target, run_awkward(target, gradient, {.seed = 8}));
}

TEST(Parameters, TheEvidenceCountsACircleOnceAndAFixedParameterNotAtAll) {
  const double circle = std::log(2 * std::numbers::pi * std::cyl_bessel_i(0, 30));
  const double line = std::log(2 * std::numbers::pi) / 2;
  for (const auto& [name, truth] : {std::pair("periodic", circle), {"fixed", line}}) {
    const Result result = run_awkward(awkward(name), true, {.cover = {.bridge = true}, .seed = 9});
    EXPECT_EQ(result.parts.size(), 1U);
    expect_evidence(result, truth);
  }
}

TEST(Parameters, CountsOfEverySizeMixWithReals) {
  // Poisson counts, each with a real that is normal about it.
  static constexpr std::array rates = {0.5, 30.0, 4000.0};
  Awkward target{"", {}, [](View x, MutableView gradient) {
                   double total = 0;
                   for (std::size_t i = 0; i < rates.size(); ++i) {
                     const double gap = x[2 * i + 1] - x[2 * i] / std::sqrt(rates[i]);
                     total +=
                         x[2 * i] * std::log(rates[i]) - std::lgamma(x[2 * i] + 1) - gap * gap / 2;
                     gradient[2 * i + 1] = -gap;
                   }
                   return total;
                 }};
  for (const double rate : rates) {
    const std::string label = std::to_string(rate);
    target.parameters.push_back({"n" + label, {0, infinity}, true});
    target.parameters.push_back({"y" + label});
    target.truths.insert(target.truths.end(),
                         {{"n" + label, rate}, {"y" + label, std::sqrt(rate)}});
  }
  for (const bool gradient : {true, false}) {
    const Result result = run_awkward(target, gradient, {.seed = 10});
    expect_right(target, result);
    EXPECT_EQ(result.kernel, "fitted");
    expect_right(target, run_awkward(target, gradient, {.kernel = "gibbs", .seed = 10}));
  }
}

}  // namespace
}  // namespace shingle::test
