#include "engine/rules/decide.hpp"

#include "engine/control/books.hpp"
#include "engine/rules/pilot.hpp"
#include "engine/rules/schedule.hpp"

namespace shingle::test {
namespace {

Status status_of(const Decision& decision) {
  return decision.ending ? decision.ending->status : Status::running;
}

template <class Kind>
bool blames(const Decision& decision) {
  return decision.ending && std::ranges::any_of(decision.ending->causes, [](const Cause& cause) {
           return std::holds_alternative<Kind>(cause);
         });
}

TEST(DecideRule, SamplingStartsAtTheBoundAndPausesUnderIt) {
  const Books books(0, 10);
  for (const auto& [sampling, ratio, status] : {std::tuple(true, 0.7, Status::met),
                                                {true, 0.9, Status::running},
                                                {false, 0.9, Status::met},
                                                {false, 1.1, Status::running}}) {
    const Decision decision =
        decide({{books.part}, sampling}, books.now(), assessed({1}), at_ratio(ratio));
    EXPECT_EQ(status_of(decision), status) << ratio;
    EXPECT_EQ(decision.state.sampling, status == Status::running);
    EXPECT_EQ(samples_in(decision.state.parts[0]) > 4000, status == Status::running);
  }
}

TEST(DecideRule, ASmallErrorIsNotEnoughUnderNMinOrGamma1) {
  for (const Books& books : {Books(0, 1), Books(20, 0, 0.05), Books(3, 0, 0.05)})
    EXPECT_FALSE(decide({{books.part}}, books.now(), assessed({1}), at_ratio(0.1)).ending);
}

TEST(DecideRule, ARunThatCannotGoOnSaysWhyAndKeepsItsGoals) {
  const Books books(0, 10);
  const auto with = [&](std::optional<std::int64_t> steps, std::optional<std::int64_t> n_max,
                        double ratio) {
    Situation now = books.now();
    now.steps_left = steps;
    now.control.n_max = n_max;
    const Decision decision = decide({{books.part}}, now, assessed({1}), at_ratio(ratio));
    EXPECT_EQ(samples_in(decision.state.parts[0]), 4000);
    return decision;
  };
  EXPECT_TRUE(blames<cause::OutOfSteps>(with(0, {}, 1.2)));
  EXPECT_TRUE(blames<cause::DatabaseFull>(with({}, 4000, 1.2)));
  EXPECT_TRUE(blames<cause::OutOfReach>(with({}, 5000, 10)));
  EXPECT_EQ(status_of(with(0, {}, 0.9)), Status::met);
}

TEST(DecideRule, AnUnknownErrorMeansSamplingOnUntilItsTrialIsSpent) {
  Books books(0, 10);
  Assessment found = assessed({1});
  found.parts[0].diagnostic = PartDiagnostic::disagreement;
  const Decision first = decide({{books.part}, false}, books.now(), found, at_ratio(unknown));
  EXPECT_FALSE(first.ending);
  EXPECT_GT(samples_in(first.state.parts[0]), 8000);
  EXPECT_TRUE(first.state.parts[0].disagreed);
  EXPECT_GT(first.state.parts[0].trial_steps, 0);

  books.part.trial_steps = 0;
  const Decision last = decide({{books.part}}, books.now(), found, at_ratio(unknown));
  EXPECT_EQ(status_of(last), Status::unreliable);
  EXPECT_TRUE(blames<cause::PartDiagnostics>(last));
}

TEST(ScheduleRule, PlansWithinTheBudget) {
  const Books books(0, 10);
  const double wanted = 20000;
  for (const std::int64_t budget : {0, 3, 1000, 5000, 100000}) {
    Situation now = books.now();
    now.steps_left = budget;
    now.thin = 2;
    const auto next = schedule({{books.part}}, now, {&wanted, 1});
    EXPECT_EQ(next.has_value(), budget >= 2 * book_chains);
    if (!next) continue;
    const std::int64_t steps = 2 * (samples_in(next->parts[0]) - 4000);
    EXPECT_LE(steps, budget);
    EXPECT_GE(real(steps), std::min(32000.0, 0.9 * real(budget)));
    EXPECT_TRUE(next->resumed);
  }
}

TEST(ScheduleRule, APartWarmsUpBeforeItsFirstSampleAndRestsIfItWantsNone) {
  Books books;
  books.part.warm_up = WarmUp::due;
  double wanted = 0;
  EXPECT_FALSE(schedule({{books.part}}, books.now(), {&wanted, 1}));
  wanted = 1;
  const PartState part = schedule({{books.part}}, books.now(), {&wanted, 1})
                             .value_or(ControlState{{books.part}})
                             .parts[0];
  EXPECT_EQ(part.warm_up, WarmUp::running);
  EXPECT_EQ(samples_in(part), 0);
}

TEST(PilotRule, EndsWithEnoughSamplesOrWithAFault) {
  Books books(0, 3);
  EXPECT_FALSE(continue_pilot({{books.part}}, books.now(), 0));
  EXPECT_FALSE(continue_pilot({{books.part}}, books.now(), 1000));
  const auto more = [&] {
    return continue_pilot({{books.part}}, books.now(), 2000).value_or(Decision{{{books.part}}});
  };
  EXPECT_GE(samples_in(more().state.parts[0]), 2000);
  books.part.fault = WarmUpDiagnostic{};
  EXPECT_TRUE(blames<cause::PilotDiagnostic>(more()));
}

TEST(DecideRule, AnEstimateWithNoErrorSpoilsTheStatusOnlyOnceTheOthersAreDone) {
  const Books books(0, 10);
  const auto with = [&](double ratio) {
    ErrorRatios errors = at_ratio(ratio);
    errors.diagnosed = true;
    return decide({{books.part}}, books.now(), assessed({1}), errors);
  };
  EXPECT_FALSE(with(2).ending);
  EXPECT_EQ(status_of(with(0.5)), Status::unreliable);
  EXPECT_TRUE(blames<cause::EstimateDiagnostics>(with(0.5)));
}

TEST(DecideRule, MassAtTheEdgeOfADoubleWithholdsMet) {
  const Books books(0, 10);
  Assessment found = assessed({1});
  for (const auto& [mass, status] : {std::pair(1e-4, Status::met), {0.02, Status::unreliable}}) {
    found.masses_at_edge = {mass};
    EXPECT_EQ(status_of(decide({{books.part}}, books.now(), found, at_ratio(0.5))), status);
  }
}

TEST(DecideRule, DivergencesGetOneLongerWarmUpAndThenAFault) {
  Books books(0, 10);
  books.ledger.tuning_steps = 100;
  Assessment found = assessed({1});
  found.parts[0].diagnostic = PartDiagnostic::divergent;
  const auto next = [&](const PartState& part) {
    return decide({{part}}, books.now(), found, at_ratio(unknown)).state.parts[0];
  };
  const PartState retuned = next(books.part);
  EXPECT_GT(retuned.goal.window.adapt, 200);
  EXPECT_EQ(samples_in(retuned), 0);
  EXPECT_FALSE(retuned.fault);
  EXPECT_EQ(next(retuned).fault.value_or(WarmUpDiagnostic{}).kind,
            WarmUpDiagnostic::Kind::divergent);
}

}  // namespace
}  // namespace shingle::test
