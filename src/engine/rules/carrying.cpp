#include "engine/rules/carrying.hpp"

#include <algorithm>

#include "math/stats/numeric.hpp"
#include "update/tail_check.hpp"

namespace shingle::engine {
namespace {

constexpr double share_to_spare = 0.3;
// A little over what twice the data do. Up to it a stale tuning costs less than a warm-up.
constexpr double most_reshaping = 0.5;
// Of the bound. The errors that are foreseen are rough, and a top-up is dear.
constexpr double aim_after_thinning = 0.9;
constexpr double fewest_after_thinning = 2000;

/// The autocorrelation time, in the samples before, of an autoregression that is thinned.
double time_after(double time, std::int64_t thin) {
  const double correlation = std::pow((time - 1) / (time + 1), thin);
  return real(thin) * (1 + correlation) / (1 - correlation);
}

}  // namespace

std::size_t samples_to_spare(const Ledger& ledger) {
  return static_cast<std::size_t>(share_to_spare * ledger.ess());
}

std::int64_t stride_for(std::size_t points, const Ledger& ledger) {
  // An odd one comes to every place among the candidates.
  const auto stride = static_cast<std::int64_t>(ledger.ess() / (1.1 * real(points)));
  return std::max<std::int64_t>(3, stride - 1 + stride % 2);
}

std::vector<Exposure> exposed(std::span<const Exposure> before, const Goal& goal,
                              const carry::Match& match, const carry::Plan& plan) {
  std::vector<Exposure> after;
  for (const Layer& layer : goal.layers) {
    if (!after.empty() && after.back().generation == layer.generation) continue;
    const auto known = std::ranges::find(before, layer.generation, &Exposure::generation);
    std::vector<double> gains(plan.tail_gains.size());
    for (std::size_t i = 0; i < gains.size(); ++i) {
      const double so_far = known != before.end() && i < known->gains.size() ? known->gains[i] : 0;
      gains[2 * match.places[i / 2] + i % 2] = so_far + plan.tail_gains[i];
    }
    after.push_back({layer.generation, std::move(gains)});
  }
  return after;
}

std::int64_t first_kept(const Goal& goal, std::span<const Exposure> exposures) {
  std::int64_t spent = -1;
  for (const Exposure& exposure : exposures) {
    if (std::ranges::max(exposure.gains) > carry::most_tail_gain) spent = exposure.generation;
  }
  const auto first = std::ranges::upper_bound(goal.layers, spent, {}, &Layer::generation);
  return first == goal.layers.end() ? no_serial : first->serial;
}

std::int64_t thinning_for(const Assessment& found, const ErrorRatios& errors, const Ledger& ledger,
                          double efficiency) {
  if (!(errors.worst > 0)) return 1;
  const auto time_of = [&](EstimateIndex q) {
    return square(found.errors[q]) / found.variance(q) * ledger.ess();
  };
  const auto holds = [&](std::int64_t thin) {
    return std::ranges::none_of(errors.ratios.indices(), [&](EstimateIndex q) {
      // Weights are uneven where a variable is far from its mean, so they count about twice.
      const double time = time_after(time_of(q), thin) + 2 * real(thin) * (1 / efficiency - 1);
      return errors.ratios[q] * std::sqrt(time / time_of(q)) > aim_after_thinning;
    });
  };
  const double most =
      std::min(std::round(time_of(errors.worst_estimate)), ledger.ess() / fewest_after_thinning);
  std::int64_t thin = 1;
  while (real(thin + 1) <= most && holds(thin + 1)) ++thin;
  return thin;
}

bool outgrows_tuning(double reshaping) { return reshaping > most_reshaping; }

}  // namespace shingle::engine
