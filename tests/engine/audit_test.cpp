// The search for mass that the samples lack.
#include <numbers>

#include "math/stats/numeric.hpp"
#include "samplers/population/relabelling.hpp"
#include "support/checks.hpp"
#include "support/shell.hpp"
#include "truths/hard.hpp"
#include "truths/science.hpp"

namespace shingle::test {
namespace {

Result expect_right(const Costly& target, Result result) {
  SCOPED_TRACE(target.name);
  EXPECT_EQ(result.status, Status::met) << testing::PrintToString(result.warnings);
  for (std::size_t i = 0; i < target.means.size(); ++i) {
    if (!std::isnan(target.means[i]))
      expect_near(result.estimates[i], target.means[i], target.truth_error);
  }
  return result;
}

Result expect_found(const Costly& target, const Options& options = {.seed = 1}) {
  Result result = expect_right(target, run(target.model, options));
  if (!std::isnan(target.log_evidence)) {
    const LogEvidence found = result.log_evidence.value_or(LogEvidence{});
    expect_near({.name = target.name + ": log Z", .mean = found.mean, .mcse = found.mcse},
                target.log_evidence, target.truth_error);
  }
  return result;
}

Result expect_found_by_gradient(const Costly& target, const Options& options = {.seed = 1}) {
  return expect_right(target, run(Differenced{target.model}, options));
}

TEST(Audit, FindsWhatTemperingLoses) {
  for (const char* name : {"torus_ridge", "model_index", "spike_10", "bump_on_floor", "funnel_4"})
    expect_found(hard(name));
  expect_found(aliased_period(1.5, 1000, 2));
}

TEST(Audit, GivesEachModesMassAndPlace) {
  const Result result = expect_found(bumps("two", {{0.75, {-4, 1}, 0.5}, {0.25, {3, 3}, 0.2}}));
  ASSERT_EQ(result.modes.size(), 2U);
  const ModeMass& lighter = result.modes[1];
  expect_near({.name = "mass", .mean = lighter.mass, .mcse = lighter.mcse}, 0.25);
  EXPECT_NEAR(lighter.point.at("x[1]"), 3, 0.2);
  EXPECT_LE(result.search.value_or(SearchEffort{}).smallest_basin, 1e-3);
}

TEST(Audit, APlainTargetGetsAShortOne) {
  const Result result = expect_found(correlated_normal(5, 0.5));
  EXPECT_EQ(result.modes.size(), 1U);
  EXPECT_LE(result.search.value_or(SearchEffort{}).probes, 14'000);
}

TEST(Audit, FindsWhatChainsWithAGradientMiss) {
  for (const char* name : {"spike_10", "bump_on_floor", "model_index"})
    expect_found_by_gradient(hard(name));
}

TEST(Audit, PlainChainsOnAPlainTargetGetAShortOne) {
  const Result result = expect_found_by_gradient(correlated_normal(5, 0.5));
  EXPECT_EQ(result.kernel, "nuts");
  EXPECT_EQ(result.modes.size(), 1U);
  const SearchEffort search = result.search.value_or(SearchEffort{});
  EXPECT_LE(search.probes, 6000);
  EXPECT_LE(search.smallest_basin, 1e-3);
}

const Costly far_apart = bumps("apart", {{0.6, {-6, -6}, 0.2}, {0.4, {6, 6}, 0.2}});

TEST(Audit, ChainsThatMayNotLeaveTheirCoverOwnUp) {
  const Result result = run(Differenced{hard("bump_on_floor").model},
                            {.cover = {.kind = Cover::Kind::none}, .seed = 1});
  EXPECT_THAT(result.warnings, testing::Contains(testing::HasSubstr("the audit found mass")));
  EXPECT_EQ(result.status, Status::unreliable);
  EXPECT_FALSE(result.estimates[0].mcse);
}

TEST(Audit, AModesCoverGivesEachModesMassAndPlace) {
  const Result result = expect_found_by_gradient(far_apart);
  ASSERT_EQ(result.modes.size(), 2U);
  const ModeMass& lighter = result.modes[1];
  expect_near({.name = "mass", .mean = lighter.mass, .mcse = lighter.mcse}, 0.4);
  EXPECT_NEAR(lighter.point.at("x[1]"), 6, 0.2);
}

TEST(Audit, ATemperatureCoverWeighsModesAndGivesTheEvidence) {
  Options options{.cover = {.kind = Cover::Kind::temperature}, .seed = 1};
  expect_evidence(expect_found_by_gradient(far_apart, options), far_apart.log_evidence);
  options.kernel = "nuts";
  EXPECT_THAT(refusal([&] { static_cast<void>(run(Differenced{far_apart.model}, options)); }),
              testing::HasSubstr("--cover temperature takes the kernel fitted"));
}

using AuditStored = InFolder;

TEST_F(AuditStored, MoreEffortFindsANeedleInARunThatWasMet) {
  Options options{.seed = 1, .out = folder / "run"};
  const double usual =
      run(hard("needle").model, options).search.value_or(SearchEffort{}).smallest_basin;
  options.resume = true;
  options.search = 40;
  EXPECT_LT(expect_found(hard("needle"), options).search.value_or(SearchEffort{}).smallest_basin,
            usual / 30);
  for (const double effort : {0.0, -1.0, 1e9, unknown}) {
    EXPECT_THAT(refusal([&] { static_cast<void>(run(hard("needle").model, {.search = effort})); }),
                testing::HasSubstr("--search must be"));
  }
}

/// Two narrow peaks in each of two parts that can trade places. It starts at one labelling.
struct Twins {
  /// If set, each quantity's two values lie side by side.
  bool by_quantity;

  [[nodiscard]] static std::size_t dimension() { return 6; }
  [[nodiscard]] std::size_t place(std::size_t part, std::size_t quantity) const {
    return by_quantity ? 2 * quantity + part : 3 * part + quantity;
  }
  void start(MutableView x, Rng& /*rng*/) const {
    for (std::size_t q = 0; q < 3; ++q) {
      x[place(0, q)] = real(q);
      x[place(1, q)] = -3 * real(q + 1);
    }
  }
  [[nodiscard]] double log_density(View x) const {
    const auto labelled = [&](std::size_t first) {
      double total = 0;
      for (std::size_t q = 0; q < 3; ++q)
        total -=
            square(x[place(first, q)] - real(q)) + square(x[place(1 - first, q)] + 3 * real(q + 1));
      return total;
    };
    // Away from the peaks, the density leads only to the first labelling.
    return log_add(labelled(0) * 50, log_add(labelled(1) * 50, labelled(0) - 40));
  }
};

TEST(Audit, AStartAtOneLabellingDoesNotHideTheOther) {
  for (const bool by_quantity : {false, true}) {
    const Result result = run(Twins{by_quantity}, {.seed = 1});
    expect_near(result["x[1]"], -1.5);
    expect_evidence(result, std::log(2) + 3 * std::log(std::numbers::pi / 50));
  }
}

TEST(Audit, AWideComponentOfTheFitDoesNotHideAnotherLabelling) {
  const fit::Mixture mixture{{{.weight = 0.5, .centre = {-3, 3}, .root = {0.1, 0, 0, 0.1}},
                              {.weight = 0.5, .centre = {0, 0}, .root = {5, 0, 0, 5}}}};
  EXPECT_THAT(fit::images(std::array{fit::Relabelling{0, 1, 1, 1}}, mixture),
              testing::ElementsAre(3, -3));
}

TEST(Audit, ASupportThatFewDrawsReachIsTemperedAllTheSame) {
  // Six ordered uniforms fill a 720th of their box.
  Plain ordered{{}, [](View x) { return std::ranges::is_sorted(x) ? 0 : -infinity; }};
  for (const char* name : {"a", "b", "c", "d", "e", "f"})
    ordered.declared.push_back({name, {0, 1}});
  const Result result = run(ordered, {.seed = 1});
  EXPECT_EQ(result.kernel, "fitted");
  expect_near(result["b"], 2.0 / 7);
  expect_evidence(result, -std::log(720));
}

TEST(Audit, APlanetWithARivalPeriodAndALightModeOfTheGalaxies) {
  SKIP_WITHOUT_DATA();
  expect_found(orbits(data_path(""), 5, 1, OrbitForm::unit_cube));
  expect_found(galaxies(data_path(""), 3));
}

}  // namespace
}  // namespace shingle::test
