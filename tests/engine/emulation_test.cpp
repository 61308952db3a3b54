// Under a small budget a stand-in is sampled, and fresh calls correct it.
#include <numbers>

#include <shingle/shingle.hpp>

#include "math/stats/numeric.hpp"
#include "samplers/stand_in/correction.hpp"
#include "support/answers.hpp"
#include "truths/dear.hpp"

namespace shingle::test {
namespace {

double standard_normal(View x) { return -(square(x[0]) + square(x[1])) / 2; }

// About one run in twenty is not met.
TEST(Emulation, EachPosteriorButOneIsMetAndRightWithinItsBudget) {
  int unmet = 0;
  for (const Dear& target : posteriors_to_emulate(data_path(""))) {
    std::int64_t calls = 0;
    const Result result = target.run({.seed = 1, .max_calls = target.budget}, calls);
    EXPECT_EQ(result.kernel, "emulated");
    EXPECT_EQ(result.counters.calls, calls);
    EXPECT_LE(calls, target.budget);
    unmet += result.provisional ? 1 : 0;
    if (!result.provisional) expect_right(result, target);
  }
  EXPECT_LE(unmet, 1);
}

TEST(Emulation, EachAwkwardShapeIsRightOrNotMet) {
  int met = 0;
  for (const Dear& target : shapes_to_emulate()) {
    const Result result = run(target.model, {.seed = 1, .max_calls = target.budget});
    EXPECT_EQ(result.provisional, result.status != Status::met) << target.name;
    if (result.status != Status::met) continue;
    ++met;
    expect_right(result, target);
    if (target.name != "two_peaks") continue;
    ASSERT_EQ(result.modes.size(), 2U);
    expect_near(
        Estimate{.name = "mass", .mean = result.modes[0].mass, .mcse = result.modes[0].mcse}, 0.7);
  }
  EXPECT_GE(met, 4);
}

TEST(Emulation, ClimbsThatDisagreeAreNotMet) {
  const Result result = run(costly("eggbox").model, {.seed = 1, .max_calls = 600});
  EXPECT_EQ(result.status, Status::stopped);
  EXPECT_THAT(result.warnings, mentions("too few came to each peak"));
}

struct Deriving {
  [[nodiscard]] static std::size_t dimension() { return 2; }
  [[nodiscard]] static std::vector<Quantity> quantities() {
    return {{"growth"}, {"sign", Role::shown}, {"noisy", Role::shown, {}, true}};
  }
  [[nodiscard]] static double log_density(View x) { return standard_normal(x); }
  void derive(View x, MutableView out, Rng& rng) const {
    ++*derivations;
    out[0] = std::exp((x[0] + x[1]) / 3);
    out[1] = x[0] > 1 ? 1 : 0;
    out[2] = x[1] + rng.normal();
  }

  std::int64_t* derivations;
};

TEST(Emulation, QuantitiesAndEventsAreCorrectedAndTheDrawsAgree) {
  std::int64_t derivations = 0;
  const Result result =
      run(Deriving{&derivations}, {.events = {"growth>1.5"}, .seed = 1, .max_calls = 2000});
  ASSERT_EQ(result.status, Status::met);
  EXPECT_LE(derivations, 2000);
  expect_near(result["growth"], std::exp(1.0 / 9));
  expect_near(result["P(growth>1.5)"],
              normal_share_below(-3 * std::log(1.5) / std::numbers::sqrt2));
  expect_near(result["sign"], normal_share_below(-1));
  expect_near(result["noisy"], 0);

  const Draws& draws = result.draws;
  for (std::size_t q = 0; q < draws.names.size(); ++q) {
    double mean = 0;
    for (std::size_t i = 0; i < draws.size(); ++i) {
      const double value = draws.row(i)[q];
      mean += draws.weights[i] * value;
      ASSERT_GE(draws.weights[i], 0);
      ASSERT_TRUE(draws.names[q] != "sign" || value == 0 || value == 1);
    }
    EXPECT_NEAR(mean, result.estimates[q].mean.value_or(unknown), 1e-9) << draws.names[q];
  }
}

TEST(Emulation, ARareFlagIsNoHeavyTail) {
  struct Flagged : Plain {
    [[nodiscard]] static std::vector<Quantity> quantities() { return {{"far", Role::shown}}; }
    static void derive(View x, MutableView out, Rng& /*rng*/) { out[0] = x[0] > 2.5 ? 1 : 0; }
  };
  for (std::uint64_t seed = 1; seed <= 4; ++seed) {
    const Result result =
        run(Flagged{{{{"a"}, {"b"}}, standard_normal}}, {.seed = seed, .max_calls = 2000});
    expect_near(result["far"], normal_share_below(-2.5));
  }
}

TEST(Emulation, AModelThatFailsBesideItsMassIsNotMet) {
  const Plain model{{{"a"}, {"b"}},
                    [](View x) { return x[0] > 0.5 ? unknown : standard_normal(x); }};
  EXPECT_NE(run(model, {.accuracy = 0.1, .seed = 1, .max_calls = 3000}).status, Status::met);
}

TEST(Emulation, ATailWithNoVarianceIsNotMet) {
  for (const double degrees : {1.0, 2.0}) {
    const Plain model{
        {{"a"}}, [=](View x) { return -(degrees + 1) / 2 * std::log1p(square(x[0]) / degrees); }};
    EXPECT_NE(run(model, {.seed = 1, .max_calls = 2000}).status, Status::met) << degrees;
  }
}

TEST(Emulation, APriorThatIsZeroEverywhereEnds) {
  struct Nowhere {
    [[nodiscard]] static std::size_t dimension() { return 1; }
    [[nodiscard]] static double log_prior(View /*x*/) { return -infinity; }
    [[nodiscard]] static double log_likelihood(View /*x*/) { return 0; }
  };
  EXPECT_ANY_THROW(static_cast<void>(run(Nowhere{}, {.seed = 1, .max_calls = 1000})));
}

TEST(Emulation, TheBoundCanBeAShareOfEachSd) {
  const Plain model{{{"a"}, {"b"}}, [](View x) {
                      return standard_normal(std::array{x[0], x[1] / 100});
                    }};
  for (const double share : {0.1, 0.006}) {
    const Result result = run(model, {.control = {.n_min = 200}, .seed = 1, .accuracy_sd = share});
    ASSERT_EQ(result.status, Status::met);
    for (const Estimate& estimate : result.estimates) {
      EXPECT_LE(estimate.mcse.value_or(infinity), share * estimate.sd.value_or(0));
      EXPECT_GT(estimate.mcse.value_or(0), share * estimate.sd.value_or(0) / 8);
    }
  }
  EXPECT_THAT(refusal([&] { static_cast<void>(run(model, {.accuracy = 1, .accuracy_sd = 0.1})); }),
              testing::HasSubstr("exclude each other"));
}

// The model is N(shift, 1) times e^2, the stand-in N(0, 1), and both are drawn from N(0, 1.5).
TEST(Correction, MovesAPoorStandInToTheModelWithATrueError) {
  using fit::Column;
  Rng rng(1);
  const auto points = [&](fit::Index count) {
    return Column(Column::NullaryExpr(count, [&] { return 1.5 * rng.normal(); }));
  };
  const auto weighted = [](const Column& x, double centre, double log_scale) {
    return fit::Weighted{x.matrix(), log_scale + ((x / 1.5).square() - (x - centre).square()) / 2};
  };
  constexpr std::size_t repeats = 200;
  std::vector<double> ratios;
  const Estimate squares = mean_of(repeats, [&] {
    const double shift = 0.4 * rng.uniform() - 0.2;
    const Column calls = points(300);
    const fit::Correction correction = fit::correction_by(
        weighted(calls, shift, 2), weighted(calls, 0, 0), weighted(points(4000), 0, 0), 1);
    ratios.push_back((correction.log_ratio - 2) / correction.error_of_ratio);

    const fit::Weighted draws = weighted(points(20'000), 0, 0);
    const Column before = fit::shares_of(draws.log_weights);
    const Column after = fit::shares_of(draws.log_weights + correction.log_factors(draws.rows));
    return square((((after - before) * draws.rows.array()).sum() - shift) / correction.errors[0]);
  });
  expect_near(squares, 1);
  expect_near(mean_of(repeats, [&, i = 0UL]() mutable { return square(ratios[i++]); }), 1);
}

}  // namespace
}  // namespace shingle::test
