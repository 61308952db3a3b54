#include "engine/coordinator/draws.hpp"

#include <algorithm>

#include "engine/coordinator/assess.hpp"
#include "math/stats/mixing.hpp"
#include "math/stats/numeric.hpp"
#include "math/stats/weights.hpp"

namespace shingle::engine {
namespace {

// A larger database is thinned evenly on its way to the coordinator.
constexpr double most_values_gathered = 4e6;
constexpr double least_draws_gathered = 4000;
// Unless they are so wide that they would fill the coordinator's memory.
constexpr double most_wide_values_gathered = 4e7;
constexpr double least_wide_draws = 200;
// R-hat sorts its draws, and more would change only its third decimal.
constexpr std::size_t most_draws_for_rhat = 4096;
constexpr std::size_t columns_in_tile = 16;

/// Places among the draws, of which the part's begin at `first`. They are of its latest target,
/// since older ones follow another distribution.
std::vector<std::size_t> draws_for_rhat(std::span<const Samples> chains, std::size_t first,
                                        bool pooled) {
  const std::size_t newest = std::ranges::min_element(chains, {}, &Samples::newest)->newest;
  const std::size_t stride = newest * chains.size() / most_draws_for_rhat + 1;
  std::vector<std::size_t> places;
  for (const Samples& chain : chains) {
    const std::size_t start = (first += chain.weights.size()) - newest;
    if (pooled && newest > 0) {
      // Without their weights they would only show the proposal.
      for (const std::size_t i : stats::resample(View(chain.weights).last(newest), newest / stride))
        places.push_back(start + i);
      continue;
    }
    for (std::size_t i = 0; i < newest / stride; ++i) places.push_back(start + i * stride);
  }
  return places;
}

/// Gives each variable that has a mean its column of the draws, and the weighted values in that.
template <class Visit>
void for_each_column(Result& result, const Run& run, Visit visit) {
  const Draws& draws = result.draws;
  // Some columns, end to end. One at a time, each value would miss the cache.
  std::vector<double> tile(std::min(columns_in_tile, draws.names.size()) * draws.size());
  std::vector<stats::Weighted> sample;
  for (std::size_t q = 0; q < draws.names.size(); ++q) {
    run.workers().cancellation().check();
    const std::size_t columns = std::min(columns_in_tile, draws.names.size() - q);
    for (std::size_t i = 0; q % columns_in_tile == 0 && i < draws.size(); ++i) {
      for (std::size_t c = 0; c < columns; ++c) tile[c * draws.size() + i] = draws.row(i)[q + c];
    }
    const View column = View(tile).subspan(q % columns_in_tile * draws.size(), draws.size());
    sample.clear();
    for (std::size_t i = 0; i < draws.size(); ++i) {
      if (!std::isnan(column[i])) sample.push_back({column[i], draws.weights[i]});
    }
    if (result.estimates[q].mean && !sample.empty()) visit(q, column, sample);
  }
}

double share_below(std::span<const stats::Weighted> sample, double threshold) {
  double below = 0;
  double total = 0;
  for (const auto& [value, weight] : sample) {
    below += value <= threshold ? weight : 0;
    total += weight;
  }
  return below / total;
}

/// With strides that keep rows of this width within bounds.
order::Collect thinned(const Run& run, std::size_t width) {
  const std::span<const Ledger> ledgers = run.ledgers();
  const double values = real((width + 1) * ledgers.size());
  const double least =
      std::clamp(most_wide_values_gathered / values, least_wide_draws, least_draws_gathered);
  const double per_part = std::max(least, most_values_gathered / values);
  order::Collect order{scales_of(ledgers), {}};
  for (const Ledger& ledger : ledgers)
    order.strides.push_back(ceiling(real(ledger.samples()) / per_part));
  return order;
}

std::vector<std::vector<Samples>> collect_parts(const Run& run, std::size_t more_width = 0) {
  return run.workers().ask<Samples>(
      thinned(run, run.target().estimands().reported().size() + more_width));
}

/// Takes the lists of values out of the parts one by one, since they may be large.
Draws merged_draws(const Run& run, std::span<std::vector<Samples>> parts,
                   std::vector<double> Samples::*values) {
  Draws draws;
  std::size_t size = 0;
  for (const auto& chains : parts) {
    for (const Samples& chain : chains) size += (chain.*values).size();
  }
  draws.values.reserve(size);
  double total = 0;
  for (std::size_t k = 0, id = 0; k < parts.size(); ++k) {
    const cover::Influence& influence = run.assessment().merged.influences[k];
    for (Samples& chain : parts[k]) {
      run.workers().cancellation().check();
      const std::vector<double> taken = std::move(chain.*values);
      draws.values.insert(draws.values.end(), taken.begin(), taken.end());
      for (const std::size_t i : chain.divergent) draws.divergent.push_back(draws.size() + i);
      draws.chains.insert(draws.chains.end(), chain.weights.size(), id++);
      for (std::size_t i = 0; i < chain.weights.size(); ++i) {
        const auto cell = std::ranges::lower_bound(influence.cells, chain.cells[i]);
        const auto place = static_cast<std::size_t>(cell - influence.cells.begin());
        // In the middle of a round a cell may be newer than the assessment.
        const bool known = cell != influence.cells.end() && *cell == chain.cells[i];
        total +=
            draws.weights.emplace_back(known ? chain.weights[i] * influence.factors[place] : 0);
      }
    }
  }
  for (double& weight : draws.weights) weight /= total;
  return draws;
}

Draws named_draws(const Run& run, std::span<std::vector<Samples>> parts) {
  Draws draws = merged_draws(run, parts, &Samples::values);
  const Estimands& estimands = run.target().estimands();
  for (const EstimateIndex q : estimands.of_variables()) draws.names.push_back(estimands[q].name);
  return draws;
}

}  // namespace

Draws gather_draws(const Run& run, std::size_t more_width) {
  auto parts = collect_parts(run, more_width);
  return named_draws(run, parts);
}

Draws gather_states(const Run& run, std::optional<std::size_t> event, std::size_t more_width) {
  order::Collect order = thinned(run, run.target().dimension() + more_width);
  order.with_states = true;
  order.with_values = false;
  order.within = event;
  auto parts = run.workers().ask<Samples>(order);
  Draws draws = merged_draws(run, parts, &Samples::states);
  draws.names.resize(run.target().dimension());
  return draws;
}

void add_draws(Result& result, const Run& run) {
  if (!run.assessment().has_estimates()) return;
  auto parts = collect_parts(run);
  result.draws = named_draws(run, parts);
  std::vector<std::vector<std::size_t>> compared;
  for (std::size_t first = 0; const auto& chains : parts) {
    compared.push_back(draws_for_rhat(chains, first, run.target().general().group > 1));
    for (const Samples& chain : chains) first += chain.weights.size();
  }
  std::vector<double> series;
  for_each_column(result, run, [&](std::size_t q, View column, std::span<stats::Weighted> sample) {
    Estimate& estimate = result.estimates[q];
    set_quantiles(estimate, sample);
    double rhat = unknown;
    for (std::size_t k = 0; k < parts.size(); ++k) {
      series.clear();
      for (const std::size_t i : compared[k]) series.push_back(column[i]);
      rhat = std::fmax(rhat, stats::split_rhat(series, parts[k].size()));
    }
    if (std::isfinite(rhat)) estimate.rhat = rhat;
  });
}

// A quantile's error is that of the mass under it, seen through the quantile function (Woodruff,
// 1952).
void add_quantile_errors(Result& result, Run& run) {
  std::vector<Assessment> shares;
  for (std::size_t j = 0; j < stats::usual_quantiles.size(); ++j) {
    std::vector<double> thresholds;
    for (const Estimate& each : std::span(result.estimates).first(result.draws.names.size()))
      thresholds.push_back(each.quantiles.empty() ? infinity : each.quantiles[j].value);
    shares.push_back(assess_shares_below(run, std::move(thresholds)));
  }
  const std::vector<double> corrections = run.design().correction.shares_below;
  for_each_column(result, run, [&](std::size_t q, View, std::span<stats::Weighted> sample) {
    for (std::size_t j = 0; j < shares.size(); ++j) {
      auto& [p, value, mcse] = result.estimates[q].quantiles[j];
      // The draws may have been thinned.
      const double error =
          std::hypot(shares[j].errors[{q}], shares[j].mean({q}) - share_below(sample, value),
                     corrections.empty() ? 0 : corrections[q * shares.size() + j]);
      if (!std::isfinite(error)) continue;
      const double reach = std::min(2 * error, std::min(p, 1 - p) / 2);
      const double width =
          stats::weighted_quantile(sample, p + reach) - stats::weighted_quantile(sample, p - reach);
      if (std::isfinite(width)) mcse = width > 0 ? error * width / (2 * reach) : 0;
    }
  });
}

void set_quantiles(Estimate& estimate, std::span<stats::Weighted> sample) {
  estimate.quantiles.clear();
  for (const double p : stats::usual_quantiles)
    estimate.quantiles.push_back({p, stats::weighted_quantile(sample, p)});
  estimate.q025 = estimate.quantiles[0].value;
  estimate.q50 = estimate.quantiles[1].value;
  estimate.q975 = estimate.quantiles[2].value;
}

}  // namespace shingle::engine
