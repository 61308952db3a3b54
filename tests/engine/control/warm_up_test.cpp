#include "engine/rules/warm_up.hpp"

#include "engine/control/books.hpp"

namespace shingle::test {
namespace {

/// Traces of an AR(1) series with this coefficient, each chain `gap` further up than the last.
std::vector<Weights> traces(double coefficient, double gap) {
  Rng rng(1);
  std::vector<Weights> chains(8, {.counts = {.steps = 1, .evaluations = 1}, .tuning_steps = 100});
  for (double offset = 0; Weights & chain : chains) {
    std::vector<double>& values = chain.trace.values.emplace_back();
    double x = rng.normal();
    while (std::ssize(values) < Window::longest_trace) {
      x = coefficient * x + std::sqrt(1 - square(coefficient)) * rng.normal();
      values.push_back(x + offset);
      chain.trace.log_densities.push_back(-x * x / 2);
    }
    offset += gap;
  }
  return chains;
}

/// Gives every window these traces, until the warm-up ends.
PartState warmed_on(const std::vector<Weights>& chains, const Needs& needs = {}) {
  PartState part{.goal = {.window = {1, 100, Window::longest_trace}},
                 .needs = needs,
                 .warm_up = WarmUp::running};
  while (part.warm_up == WarmUp::running) part = judge_warm_up(part, chains, one_parameter(), 50);
  return part;
}

TEST(WarmUpRule, EndsAtOnceWhereChainsMixAndMeasuresTheirTime) {
  const PartState part = warmed_on(traces(0.5, 0));
  EXPECT_EQ(part.goal.window.id, 1);
  EXPECT_FALSE(part.fault);
  // Sokal's variance of a time summed over 10 lags of 2,048 draws.
  EXPECT_NEAR(part.watched_time, 3, errors_allowed * 3 * std::sqrt(2 * 21 / 2048.0));
  EXPECT_EQ(part.warmed_observations, 50U);
}

TEST(WarmUpRule, FewChainsGoOnWithTheirProbeBeforeTheyAreTunedAgain) {
  // These disagree, as two short traces often do by chance.
  auto chains = traces(0.8, 3);
  chains.resize(2);
  PartState part{.goal = {.window = {1, 100, 64}}, .warm_up = WarmUp::running};
  for (const std::int64_t probe : {128, 256}) {
    part = judge_warm_up(part, chains, one_parameter(), 50);
    EXPECT_EQ(part.goal.window.id, 1);
    EXPECT_EQ(part.goal.window.steps(), 100 + probe);
  }
  EXPECT_EQ(judge_warm_up(part, chains, one_parameter(), 50).goal.window.id, 2);
}

TEST(WarmUpRule, FewChainsThatWereApartAgreeOnlyByCrossing) {
  const auto pair = [](double gap) {
    auto chains = traces(0, gap);
    chains.resize(2);
    return chains;
  };
  const PartState apart =
      judge_warm_up({.goal = {.window = {1, 100, 256}}, .warm_up = WarmUp::running}, pair(8),
                    one_parameter(), 50);
  auto chains = pair(0);
  PartState part = apart;
  while (part.warm_up == WarmUp::running) part = judge_warm_up(part, chains, one_parameter(), 50);
  ASSERT_TRUE(part.fault);
  EXPECT_EQ(part.fault->kind, WarmUpDiagnostic::Kind::disagreement);
  EXPECT_EQ(part.fault->variable, "x");

  Rng rng(2);
  for (Weights& chain : chains) {
    for (double& value : chain.trace.values[0]) value += 8 * real(rng.below(2));
  }
  part = judge_warm_up(apart, chains, one_parameter(), 50);
  EXPECT_EQ(part.warm_up, WarmUp::done);
  EXPECT_FALSE(part.fault);
}

TEST(WarmUpRule, GivesUpAfterLongerWindowsAndNamesTheFault) {
  auto stuck = traces(0, 0);
  stuck[3].moved = false;
  for (const auto& [chains, kind, variable] :
       {std::tuple(stuck, WarmUpDiagnostic::Kind::stuck, ""),
        {traces(0, 5), WarmUpDiagnostic::Kind::disagreement, "x"},
        {traces(0.999, 1), WarmUpDiagnostic::Kind::too_slow, "x"}}) {
    const PartState part = warmed_on(chains);
    EXPECT_GT(part.goal.window.id, 2);
    ASSERT_TRUE(part.fault);
    EXPECT_EQ(part.fault->kind, kind);
    EXPECT_EQ(part.fault->variable, variable);
  }
  EXPECT_FALSE(warmed_on(traces(0, 5), {.convergence = false}).fault);
}

TEST(WarmUpRule, ASmallChangeOfTargetNeedsOnlyABurnIn) {
  Books books(5);
  books.part.warmed_observations = 100;
  books.ledger.tuning_steps = 100;
  struct Row {
    std::size_t observations;
    Carried carried;
    WarmUp prepared;
    std::int64_t samples;
  };
  for (const Row& row : {Row{110, {}, WarmUp::done, 2000}, Row{200, {}, WarmUp::running, 2000},
                         Row{110, {.tuning_kept = false}, WarmUp::running, 2000},
                         Row{110, {.first_serial = no_serial}, WarmUp::running, 0}}) {
    const Situation now{.observations = row.observations};
    const PartState part =
        prepare(on_new_target(books.part, books.ledger, row.carried, now), books.ledger, now);
    EXPECT_EQ(part.warm_up, row.prepared);
    EXPECT_EQ(part.goal.window.burn > 0, row.prepared == WarmUp::done);
    EXPECT_EQ(samples_in(part), row.samples);
  }
}

TEST(WarmUpRule, TheUsersBurnInReplacesItUnlessAReferenceIsNeeded) {
  EXPECT_EQ(prepare({}, {}, {.burn_in = 70}).goal.window.steps(), 70);
  EXPECT_EQ(prepare({}, {}, {.burn_in = 70, .fits_references = true}).warm_up, WarmUp::running);
}

TEST(WarmUpRule, ARetryDropsOnlySamplesAtFault) {
  Books books(0, 5);
  EXPECT_EQ(samples_in(retried(books.part, false)), 2000);
  books.part.fault = WarmUpDiagnostic{};
  const PartState part = retried(books.part, false);
  EXPECT_EQ(samples_in(part), 0);
  EXPECT_FALSE(part.fault);
}

}  // namespace
}  // namespace shingle::test
