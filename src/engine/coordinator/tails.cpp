#include "engine/coordinator/tails.hpp"

#include <algorithm>
#include <cmath>

#include "engine/coordinator/draws.hpp"
#include "engine/coordinator/provisional.hpp"
#include "engine/rules/checks.hpp"
#include "math/stats/weights.hpp"

namespace shingle::engine {
namespace {

// Suspects are followed so many at a time. If all have a variance, the milder ones are spared.
constexpr std::size_t tails_in_round = 3;
// Each costs thousands of calls, so past so many the samples must tell.
constexpr std::ptrdiff_t most_endless_followed = 24;
// Variance ends at a Pareto shape of 0.5. Light tails often show more than that in a finite sample.
constexpr double heavy_shape = 0.8;

std::vector<EstimateIndex> suspects(const Run& run, bool by_density) {
  const Target& target = run.target();
  const Estimands& estimands = target.estimands();
  std::vector<TailCheck> checked = run.state().tails;
  if (!by_density) std::erase_if(checked, std::mem_fn(&TailCheck::undecided));
  auto found = suspect_tails(run.assessment(), estimands, checked);
  const bool integers = std::ranges::any_of(target.about().parameters, kernels::is_free_integer);
  // To follow a tail takes thousands of calls. But a stand-in cuts a parameter's short.
  const bool dear = !found.empty() && run.design().stands_in;
  std::erase_if(found, [&](EstimateIndex q) {
    const VariableIndex v = estimands.reported()[q.place];
    const bool spared = dear && target.quantity_of(v) && !hides_parameters(target);
    return by_density && (integers || spared || estimands[v].random);
  });
  return found;
}

/// For a chain of the part that holds most of the tail. `turn` spreads the trials over its chains.
TailTrial trial_of(const Run& run, EstimateIndex q, std::size_t turn) {
  const Assessment& found = run.assessment();
  const auto heaviest = std::ranges::max_element(
      found.parts, {}, [q](const PartAssessment& part) { return part.fourth_moments[q]; });
  const auto k = static_cast<std::size_t>(heaviest - found.parts.begin());
  std::size_t chain = turn % static_cast<std::size_t>(run.ledgers()[k].chains);
  for (const Ledger& ledger : run.ledgers().first(k))
    chain += static_cast<std::size_t>(ledger.chains);
  return {chain, q.place, found.unit(q) * found.mean(q),
          found.unit(q) * std::sqrt(found.variance(q))};
}

bool looks_endless(const Draws& draws, std::size_t column) {
  std::vector<stats::Weighted> sample;
  sample.reserve(draws.size());
  for (std::size_t i = 0; i < draws.size(); ++i) {
    if (!std::isnan(draws.row(i)[column]))
      sample.push_back({draws.row(i)[column], draws.weights[i]});
  }
  const double median = stats::weighted_quantile(sample, 0.5);
  const double farthest = std::ranges::max(sample, {}, [&](const auto& draw) {
                            return std::abs(draw.value - median);
                          }).value;
  // A flag has no tail, however its weights fall.
  if (std::ranges::all_of(
          sample, [&](const auto& draw) { return draw.value == median || draw.value == farthest; }))
    return false;
  std::vector<double> sizes;
  sizes.reserve(sample.size());
  for (const auto& draw : sample) sizes.push_back(draw.weight * std::abs(draw.value - median));
  stats::keep_largest(sizes, stats::pareto_tail_length(sample.size()));
  return stats::pareto_shape(std::move(sizes)) > heavy_shape;
}

}  // namespace

bool follow_tails(Run& run) {
  const std::vector<EstimateIndex> all = suspects(run, true);
  if (all.empty()) return false;
  if (std::ranges::count(run.state().tails, true, &TailCheck::endless) >= most_endless_followed) {
    std::vector<TailCheck> checks;
    for (const EstimateIndex q : all)
      checks.push_back({run.target().estimands()[q].name, false, true});
    run.note(checks);
    return false;
  }
  run.heartbeat("following tails");
  order::Follow order;
  for (std::size_t i = 0; i < std::min(all.size(), tails_in_round); ++i)
    order.tasks.push_back(trial_of(run, all[i], i));
  std::vector<bool> endless(run.target().estimands().size());
  for (const TailFinding& found : run.workers().run_tasks<TailFinding>(order))
    endless[found.estimate] = found.endless;
  const bool any = std::ranges::count(endless, true) > 0;
  // With an estimated likelihood the density is only the prior, whose tails can acquit and no more.
  const bool of_prior = run.target().about().estimated;
  std::vector<TailCheck> checks;
  for (const EstimateIndex q : std::span(all).first(any ? order.tasks.size() : all.size())) {
    const bool ran_away = endless[q.place];
    checks.push_back(
        {run.target().estimands()[q].name, ran_away && !of_prior, ran_away && of_prior});
  }
  run.note(checks);
  return any;
}

bool fit_tails(Run& run) {
  const std::vector<EstimateIndex> all = suspects(run, false);
  // In a cover the weights would be fitted, rather than the values.
  if (all.empty() || run.parts().size() > 1) return false;
  const Draws draws = gather_draws(run);
  std::vector<TailCheck> checks;
  for (const EstimateIndex q : all) {
    run.workers().cancellation().check();
    if (looks_endless(draws, q.place)) checks.push_back({run.target().estimands()[q].name, true});
  }
  run.note(checks);
  return !checks.empty();
}

}  // namespace shingle::engine
