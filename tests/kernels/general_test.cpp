#include "support/checks.hpp"
#include "truths/classics.hpp"
#include "truths/laws.hpp"
#include "truths/noisy_ar.hpp"
#include "truths/runs.hpp"

namespace shingle::test {
namespace {

TEST(Nuts, EightSchoolsMatchesQuadrature) {
  const Result result = run(EightSchools(), {.seed = 1});
  ASSERT_EQ(result.status, Status::met);
  const auto [mu, tau] = EightSchools::exact_means();
  expect_near(result["mu"], mu);
  expect_near(result["tau"], tau);
}

TEST(Nuts, AnIllConditionedNormalIsRightInEveryDirection) {
  for (const bool turned : {false, true}) {
    const Result result = run(StiffNormal(turned), {.seed = 2});
    ASSERT_EQ(result.status, Status::met);
    for (const Estimate& estimate : result.estimates)
      expect_near(estimate, estimate.name == "energy" ? 100 : 0);
  }
}

TEST(Kernels, LogisticRegressionMatchesImportanceSampling) {
  const Logistic model;
  const auto exact = model.independent_means();
  for (const char* kernel : {"nuts", "random-walk"}) {
    const Result result = run(model, {.kernel = kernel, .seed = 3});
    ASSERT_EQ(result.status, Status::met);
    for (std::size_t i = 0; i < exact.size(); ++i)
      expect_near(result.estimates[i], *exact[i].mean, *exact[i].mcse);
  }
}

TEST(RandomWalk, KeepsBoundsAndFindsScalesThatDifferWidely) {
  const Plain model{{{"share", {0, 1}}, {"wait", {-infinity, 2}}, {"large"}, {"small"}},
                    [](View x) {
                      return std::log(x[0]) + 4 * std::log1p(-x[0]) + x[1] -
                             std::pow(x[2] / 100 - 3, 2) / 2 - std::pow(x[3] / 0.01, 2) / 2;
                    }};
  const Result result = run(model, {.seed = 4});
  ASSERT_EQ(result.status, Status::met);
  for (const auto& [name, truth] :
       std::map<std::string, double>{{"share", 2.0 / 7}, {"wait", 1}, {"large", 300}, {"small", 0}})
    expect_near(result[name], truth);
}

TEST(ParticleFilter, IsUnbiasedAgainstTheKalmanFilter) {
  const NoisyAr model(30);
  Rng rng(6);
  double phi = 0.7;
  const double exact = model.exact_log_likelihood(phi);
  for (const std::size_t particles : {37, 128}) {
    const Estimate ratio = mean_of(10000, [&] {
      return std::exp(model.estimate_log_likelihood({&phi, 1}, particles, rng) - exact);
    });
    ASSERT_LT(ratio.mcse, 0.03);
    expect_near(ratio, 1);
  }
}

TEST(PseudoMarginal, IsExactWithFewParticlesAndInACover) {
  const NoisyAr model(20);
  const Result result =
      run(model,
          {.accuracy = 0.005, .cover = cover_of({"phi=-1:0.5,0.3:1"}), .seed = 7, .particles = 16});
  ASSERT_EQ(result.status, Status::met);
  expect_near(result["phi"], model.exact_mean());
  EXPECT_EQ(result.counters.particles, 16);
}

/// A standard normal, with a latent coordinate that is uniform whatever the other is.
struct WithLatent {
  [[nodiscard]] static std::size_t dimension() { return 2; }
  [[nodiscard]] static std::vector<Parameter> parameters() {
    return {{"x"}, {.name = "u", .range = {0, 1}, .latent = true}};
  }
  [[nodiscard]] static double log_prior(View x) { return -x[0] * x[0] / 2; }
  [[nodiscard]] static double estimate_log_likelihood(MutableView x, std::size_t /*particles*/,
                                                      Rng& rng) {
    x[1] = rng.uniform();
    return 0;
  }
};

TEST(PseudoMarginal, KeepsMovingInAPartThatRejectsMostLatentDraws) {
  const Result result = run(WithLatent(), {.accuracy = 0.02,
                                           .events = {"x>1"},
                                           .cover = cover_of({"u=0:0.1,0.05:1"}),
                                           .seed = 1,
                                           .max_steps = 2'000'000});
  ASSERT_EQ(result.status, Status::met);
  expect_near(result["P(x>1)"], normal_below(-1));
  expect_near(result.parts[0], 0.1);
}

TEST(PseudoMarginal, TakesMoreParticlesForALongerSeriesAndReportsSticking) {
  const auto particles = [](std::size_t length) {
    return run(NoisyAr(length), {.accuracy = 0.1, .chains = 2, .seed = 8}).counters.particles;
  };
  EXPECT_GT(particles(120), particles(10));
  const Result stuck =
      run(NoisyAr(120), {.seed = 8, .burn_in = 500, .particles = 2, .max_steps = 40000});
  EXPECT_NE(stuck.status, Status::met);
  EXPECT_THAT(stuck.warnings, mentions("with more --particles"));
}

}  // namespace
}  // namespace shingle::test
