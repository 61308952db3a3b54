// Targets with exact answers, each run until it meets its bound.
#include <fmt/format.h>

#include <mutex>

#include "models/catalogue.hpp"
#include "truths/aliases.hpp"
#include "truths/awkward.hpp"
#include "truths/costly.hpp"
#include "truths/kalman.hpp"
#include "truths/laws.hpp"
#include "truths/noisy_ar.hpp"
#include "truths/reliability.hpp"
#include "truths/rugged.hpp"
#include "truths/runs.hpp"
#include "truths/scores.hpp"
#include "truths/streams.hpp"

namespace shingle::test {
namespace {

using Run = std::function<void(std::uint64_t, Trial&)>;
using Truths = std::vector<std::pair<std::string, double>>;

/// Exact answers by the number of observations, worked out once for all seeds.
template <class Answer>
auto remembered(std::function<Answer(std::size_t)> find) {
  return [find, known = std::make_shared<std::map<std::size_t, Answer>>(),
          lock = std::make_shared<std::mutex>()](const Result& result) -> const Answer& {
    const std::scoped_lock held(*lock);
    const auto rows = static_cast<std::size_t>(result.counters.observations);
    if (!known->contains(rows)) known->emplace(rows, find(rows));
    return known->at(rows);
  };
}

Run fixed(const std::string& model, const Inputs& inputs, const Options& given, const Truths& means,
          const std::vector<double>& masses = {}) {
  return [=](std::uint64_t seed, Trial& trial) {
    Options options = given;
    options.seed = seed;
    const Result result = run_builtin(model, inputs, options);
    trial.met = result.status == Status::met;
    for (const auto& [name, truth] : means) {
      const double bound = options.accuracy.value_or(0.02 * result[name].sd.value_or(0));
      trial.add("means", result[name], truth,
                options.relative_accuracy ? *options.relative_accuracy * truth : bound);
    }
    for (std::size_t k = 0; k < masses.size(); ++k)
      trial.add("masses", "", result.parts[k].mass, result.parts[k].mcse, masses[k], 0);
  };
}

Run linear_gaussian(const std::string& kernel) {
  const models::Example example = models::find("linear-gaussian").example();
  const auto exact =
      remembered<Smoothed>([example](std::size_t rows) { return smooth(example.inputs, rows); });
  return [=](std::uint64_t seed, Trial& trial) {
    Options options{
        .accuracy = example.accuracy, .replay = example.replay, .kernel = kernel, .seed = seed};
    options.on_target = [&](const Result& result) {
      const Smoothed& truth = exact(result);
      for (std::size_t i = 0; i < truth.means.size(); ++i) {
        const Estimate& estimate = result.estimates.at(i);
        trial.add("means", fmt::format("{} {}", result.counters.batches, i), estimate.mean,
                  estimate.mcse, truth.means[i], *example.accuracy);
      }
    };
    trial.met = run_builtin("linear-gaussian", example.inputs, options).status == Status::met;
  };
}

Run gamma_on(const std::string& intervals, const std::string& kernel, bool bridge = false) {
  Options options{.accuracy = 0.06, .cover = cover_of({"x[1]=" + intervals}), .kernel = kernel};
  options.cover.bridge = bridge;
  std::vector<double> masses;
  for (const Interval part : options.cover.axes[0].intervals)
    masses.push_back(gamma4_below(part.upper) - gamma4_below(part.lower));
  return fixed("gamma", {}, options, {{"x[1]", 4}}, masses);
}

Run normal_grid() {
  const double alike = normal_pair_below(0.3, 0.3, 0.6);
  const double unlike = normal_pair_below(0.3, 0.3, -0.6);
  return fixed("mixture", normal_pair(0.6),
               {.cover = cover_of({"x[1]=-inf:0.3,-0.3:inf", "x[2]=-inf:0.3,-0.3:inf"})},
               {{"x[1]", 0}, {"x[2]", 0}}, {alike, unlike, unlike, alike});
}

Run seven_states() {
  const auto law = seven_state_law(0.0003);
  Truths truths;
  for (std::size_t i = 0; i < law.size(); ++i)
    truths.emplace_back(fmt::format("state[{}]", i + 1), law[i]);
  return fixed("seven-state", {.config_json = R"({"a": 0.0003})"},
               {.accuracy = 0.01, .cover = cover_of({"x[1]=1:4,4:7"})}, truths,
               {law[0] + law[1] + law[2] + law[3], law[3] + law[4] + law[5] + law[6]});
}

void particles(std::uint64_t seed, Trial& trial) {
  static const double truth = NoisyAr(20).exact_mean();
  const Result result = run(NoisyAr(20), {.accuracy = 0.01, .seed = seed});
  trial.met = result.status == Status::met;
  trial.add("means", result["phi"], truth, 0.01);
}

/// A mode that the search misses is not counted, so those runs have rows of their own.
void modes(std::uint64_t seed, Trial& trial) {
  Rng rng(seed, 78);
  const std::size_t count = 2 + rng.below(5);
  const Rugged model(count, 2 + rng.below(19), seed);
  const Result result =
      run(model, {.cover = cover_of({"modes"}), .seed = seed, .init = Interval{-15, 15}});
  trial.met = result.status == Status::met;
  const std::string found = result.parts.size() < count ? ", a mode missed" : "";
  for (std::size_t k = 0; k < count; ++k) {
    const Estimate& share = result[fmt::format("share[{}]", k + 1)];
    trial.add("weights" + found, "", share.mean, share.mcse, model.weights()[k], 0.005);
  }
  if (result.log_evidence)
    trial.add("evidence" + found, "", result.log_evidence->mean, result.log_evidence->mcse, 0, 0);
}

Run periodic() {
  const auto exact = remembered<Aliases>(exact_aliases);
  return [=](std::uint64_t seed, Trial& trial) {
    Options options{.accuracy = 0.01,
                    .events = alias_events,
                    .cover = cover_of({"modes"}),
                    .replay = Replay{std::size_t{40}, std::size_t{4}},
                    .seed = seed};
    options.on_target = [&](const Result& result) {
      const Aliases& truth = exact(result);
      for (std::size_t k = 0; k < alias_events.size(); ++k) {
        // Near 0 or 1 the stated error is mostly an allowance for hits not seen, which errs on the
        // safe side.
        if (std::min(truth.below[k], 1 - truth.below[k]) < 0.01) continue;
        const Estimate& event = result["P(" + alias_events[k] + ")"];
        trial.add("alias probabilities", fmt::format("{} {}", result.counters.batches, k),
                  event.mean, event.mcse, truth.below[k], 0.01);
      }
      if (const auto evidence = result.log_evidence)
        trial.add("evidence", "", evidence->mean, evidence->mcse, truth.log_evidence, 0);
    };
    trial.met = run_on<Periodic>(periodic_inputs(), options).status == Status::met;
  };
}

/// Those that must be met, with and without a gradient.
std::vector<Case> awkward_cases() {
  std::vector<Case> all;
  for (const Awkward& target : awkward_targets()) {
    for (const bool gradient : {true, false}) {
      if (!target.fault.empty() ||
          target.gradient == (gradient ? Awkward::Gradient::none : Awkward::Gradient::needed))
        continue;
      const auto run = [&target, gradient](std::uint64_t seed, Trial& trial) {
        const Result result = run_awkward(target, gradient, {.seed = seed});
        trial.met = result.status == Status::met;
        for (const auto& [name, truth] : target.truths)
          trial.add("means", result[name], truth, 0.02 * result[name].sd.value_or(0));
      };
      all.push_back({target.name + (gradient ? "" : "_no_gradient"), 1000, 12, run});
    }
  }
  return all;
}

std::vector<Case> costly_cases() {
  std::vector<Case> all;
  for (const Costly& target : costly_targets()) {
    const auto trial_of = [&target](std::uint64_t seed, Trial& trial) {
      const Result result = run(target.model, {.seed = seed});
      trial.met = result.status == Status::met;
      for (std::size_t i = 0; i < target.means.size(); ++i)
        trial.add("means", result.estimates[i], target.means[i], 0.02 * target.sds[i]);
      if (const auto evidence = result.log_evidence)
        trial.add("evidence", "", evidence->mean, evidence->mcse, target.log_evidence, 0);
    };
    all.push_back({"costly_" + target.name, 400, 12, trial_of});
  }
  return all;
}

std::vector<Case> rare_cases() {
  std::vector<Case> all;
  for (const Reliability& problem : reliability_problems()) {
    const auto trial_of = [&problem](std::uint64_t seed, Trial& trial) {
      const Result result = weigh_failure(problem.model, {.seed = seed}).result;
      trial.met = result.status == Status::met;
      trial.add("failure", result["P(g<0)"], problem.probability, 0.1 * problem.probability);
    };
    all.push_back(
        {"rare_" + problem.name, 400, problem.model.dimension() > 10 ? 4U : 12U, trial_of});
  }
  return all;
}

void updates(const Stream& stream, std::uint64_t seed, Trial& trial) {
  constexpr std::size_t batches = 20;
  const std::vector<Result> results = follow_stream(stream, batches, {.seed = seed});
  trial.met = results.size() == batches + 1;
  std::vector<double> evidences;
  for (const Result& result : results) {
    const Episode truth = stream.episode(seed, evidences.size());
    const std::size_t batch = evidences.size();
    evidences.push_back(truth.log_evidence);
    if (batch == 0) continue;
    for (std::size_t i = 0; i < truth.means.size(); ++i) {
      const Estimate& estimate = result.estimates[i];
      trial.add("means", estimate, truth.means[i], 0.02 * estimate.sd.value_or(0));
    }
    trial.add("tail", result[fmt::format("P({})", tail_event)], 0.01, 0.002);
    if (stream.exactly_mapped) continue;
    if (const auto found = result.log_predictive)
      trial.add("log predictive", "", found->mean, found->mcse,
                evidences[batch] - evidences[batch - 1], 0);
    if (const auto sum = result.log_predictive_sum) {
      trial.add("its sum", "", sum->mean, sum->mcse,
                evidences[batch] - *(evidences.rbegin() + sum->batches), 0);
    }
  }
}

std::vector<Case> update_cases() {
  std::vector<Case> all;
  for (const Stream& stream : streams())
    all.push_back({"updates_" + stream.name, 200, 6, std::bind_front(updates, std::cref(stream))});
  return all;
}

std::vector<Case> own_cases() {
  return {
      {"linear_gaussian", 200, 4, linear_gaussian("exact")},
      {"linear_gaussian_gibbs", 200, 3, linear_gaussian("paper")},
      {"gamma_nuts", 2000, 100, fixed("gamma", {}, {}, {{"x[1]", 4}})},
      {"normal_random_walk", 2000, 60,
       fixed("mixture", normal_pair(0.9), {.kernel = "random-walk"}, {{"x[1]", 0}, {"x[2]", 0}})},
      {"gamma_paper_cover", 2000, 30, gamma_on("0:3.55,3.45:7.55,7.45:inf", "nuts")},
      {"gamma_wide_cover", 2000, 100, gamma_on("0:4,2.5:8,6:inf", "random-walk")},
      {"gamma_bridged", 2000, 60, gamma_on("0:3,3:7,7:inf", "nuts", true)},
      {"gamma_many_chains", 500, 12,
       fixed("gamma", {},
             {.accuracy = 0.01, .cover = cover_of({"x[1]=0:6,5:10,9:inf"}), .chains = 32},
             {{"x[1]", 4}},
             {gamma4_below(6), gamma4_below(10) - gamma4_below(5), 1 - gamma4_below(9)})},
      {"normal_grid", 2000, 40, normal_grid()},
      {"normal_quantiles", 2000, 30,
       fixed("mixture", normal_pair(0.6), {.cover = cover_of({"quantiles:4"})},
             {{"x[1]", 0}, {"x[2]", 0}})},
      {"valley_rungs", 500, 12,
       fixed("mixture", unit_normals({0.2, 0.8}, {{-4, 0}, {4, 0}}),
             {.accuracy = 0.3, .cover = cover_of({"x[1]=-inf:0.1,-0.1:inf"})},
             {{"x[1]", 2.4}, {"x[2]", 0}},
             {0.2 + 0.8 * normal_below(-3.9) - 0.2 * normal_below(-4.1)})},
      {"light_mode_span", 500, 12,
       fixed("mixture", unit_normals({0.47, 0.47, 0.06}, {{-1}, {0}, {7}}),
             {.accuracy = 0.2, .cover = cover_of({"x[1]=-inf:0,-0.05:3.8,3.4:inf"})},
             {{"x[1]", -0.05}})},
      {"normal_tail", 500, 12,
       fixed("mixture", normal_pair(0),
             {.events = {"x[1]>4.5"},
              .relative_accuracy = 0.1,
              .cover = cover_of({"tail"}),
              .kernel = "nuts"},
             {{"P(x[1]>4.5)", normal_below(-4.5)}})},
      {"poisson_cover", 2000, 60,
       fixed("poisson", {}, {.cover = cover_of({"x[1]=0:14,14:inf"}), .kernel = "paper"},
             {{"x[1]", 14}}, {poisson_below(14, 14), 1 - poisson_below(14, 13)})},
      {"seven_state", 2000, 100, seven_states()},
      {"particle_mcmc", 500, 12, particles},
      {"modes", 400, 12, modes},
      {"periodic_rolling", 200, 2, periodic()}};
}

}  // namespace

const std::vector<Case>& cases() {
  static const std::vector<Case> all = [] {
    std::vector<Case> joined = own_cases();
    std::ranges::move(awkward_cases(), std::back_inserter(joined));
    std::ranges::move(costly_cases(), std::back_inserter(joined));
    std::ranges::move(rare_cases(), std::back_inserter(joined));
    std::ranges::move(update_cases(), std::back_inserter(joined));
    return joined;
  }();
  return all;
}

}  // namespace shingle::test
