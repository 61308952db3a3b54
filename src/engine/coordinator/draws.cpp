#include "engine/coordinator/draws.hpp"

#include <algorithm>

#include "stats/mixing.hpp"
#include "stats/numeric.hpp"
#include "stats/weights.hpp"

namespace shingle::engine {
namespace {

// A larger database is thinned evenly on its way to the coordinator.
constexpr double most_values_gathered = 4e6;
constexpr double least_draws_gathered = 4000;
// R-hat sorts its draws, and more would change only its third decimal.
constexpr std::size_t most_draws_for_rhat = 4096;

/// From the samples of the part's latest target, since older ones follow another distribution.
double rhat_in_part(std::span<const Samples> chains, std::size_t column, std::size_t width,
                    bool pooled) {
  const std::size_t newest = std::ranges::min(chains, {}, &Samples::newest).newest;
  const std::size_t stride = newest * chains.size() / most_draws_for_rhat + 1;
  std::vector<double> draws;
  for (const Samples& chain : chains) {
    const std::size_t first = chain.weights.size() - newest;
    if (pooled && newest > 0) {
      // Without their weights they would only show the proposal.
      for (const std::size_t i : stats::resample(View(chain.weights).last(newest), newest / stride))
        draws.push_back(chain.values[(first + i) * width + column]);
      continue;
    }
    for (std::size_t i = 0; i < newest / stride; ++i) {
      draws.push_back(chain.values[(first + i * stride) * width + column]);
    }
  }
  if (std::ranges::any_of(draws, [](double value) { return std::isnan(value); })) return unknown;
  return stats::split_rhat(draws, chains.size());
}

std::vector<std::vector<Samples>> collect_parts(const Run& run) {
  const std::span<const Ledger> ledgers = run.ledgers();
  const std::size_t width = run.target().estimands().reported().size();
  const double per_part =
      std::max(least_draws_gathered, most_values_gathered / real((width + 1) * ledgers.size()));
  order::Collect order{scales_of(ledgers), {}};
  for (const Ledger& ledger : ledgers)
    order.strides.push_back(ceiling(real(ledger.samples()) / per_part));
  return run.workers().ask<Samples>(order);
}

Draws merged_draws(const Run& run, std::span<const std::vector<Samples>> parts) {
  const Assessment& assessment = run.assessment();
  const Estimands& estimands = run.target().estimands();
  Draws draws;
  for (const EstimateIndex q : estimands.of_variables()) draws.names.push_back(estimands[q].name);
  double total = 0;
  for (std::size_t k = 0, id = 0; k < parts.size(); ++k) {
    const cover::Influence& influence = assessment.merged.influences[k];
    for (const Samples& chain : parts[k]) {
      draws.values.insert(draws.values.end(), chain.values.begin(), chain.values.end());
      draws.chains.insert(draws.chains.end(), chain.weights.size(), id++);
      for (std::size_t i = 0; i < chain.weights.size(); ++i) {
        const auto cell = std::ranges::lower_bound(influence.cells, chain.cells[i]);
        const auto place = static_cast<std::size_t>(cell - influence.cells.begin());
        total += draws.weights.emplace_back(chain.weights[i] * influence.factors[place]);
      }
    }
  }
  for (double& weight : draws.weights) weight /= total;
  return draws;
}

}  // namespace

Draws gather_draws(const Run& run) { return merged_draws(run, collect_parts(run)); }

void add_draws(Result& result, const Run& run) {
  if (!run.assessment().has_estimates()) return;
  const auto parts = collect_parts(run);
  const Draws& draws = result.draws = merged_draws(run, parts);
  const std::size_t width = draws.names.size();
  std::vector<stats::Weighted> sample;
  for (std::size_t q = 0; q < width; ++q) {
    Estimate& estimate = result.estimates[q];
    sample.clear();
    for (std::size_t i = 0; i < draws.size(); ++i) {
      if (!std::isnan(draws.row(i)[q])) sample.push_back({draws.row(i)[q], draws.weights[i]});
    }
    if (!estimate.mean || sample.empty()) continue;
    estimate.q50 = stats::weighted_quantile(sample, 0.5);
    estimate.q025 = stats::weighted_quantile(sample, 0.025);
    estimate.q975 = stats::weighted_quantile(sample, 0.975);
    double rhat = unknown;
    for (const auto& chains : parts)
      rhat = std::fmax(rhat, rhat_in_part(chains, q, width, run.state().setup.fitted()));
    if (std::isfinite(rhat)) estimate.rhat = rhat;
  }
}

}  // namespace shingle::engine
