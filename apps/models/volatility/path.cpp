#include "models/volatility/path.hpp"

#include <algorithm>

#include "math/stats/numeric.hpp"
#include "math/stats/weights.hpp"
#include "models/volatility/filter.hpp"
#include "models/volatility/prices.hpp"

namespace shingle::volatility {
namespace {

constexpr std::size_t path_count = 1000;
// A filter that sees only the day's return needs more particles than one that sees all.
constexpr std::size_t filtering_particles = 256;
constexpr std::size_t smoothing_particles = 32;

/// `inherited` is the share of the variance that the run's own error adds.
models::Band band_of(std::vector<float>& values, double inherited) {
  std::ranges::sort(values);
  double mean = 0;
  double variance = 0;
  for (const double value : values) mean += value / real(values.size());
  for (const double value : values) variance += square(value - mean) / real(values.size() - 1);
  const std::size_t outer = values.size() / 40;
  return {mean, std::sqrt(variance * (1 / real(values.size()) + inherited)), values[outer],
          values[values.size() - 1 - outer]};
}

}  // namespace

models::HiddenPath volatility_path(const Inputs& inputs, const Result& result) {
  const Prices prices(inputs);
  const View returns =
      prices.returns().first(static_cast<std::size_t>(result.counters.observations));
  std::vector<std::vector<float>> filtered(returns.size());
  std::vector<std::vector<float>> smoothed(returns.size());
  Filter filter;
  Rng rng(result.seed);
  for (const std::size_t draw : stats::resample(result.draws.weights, path_count)) {
    const View x = result.draws.row(draw);
    const Theta theta{x[0], x[1], x[2], x[3]};
    const auto add = [&](const std::vector<float>& states, auto& days) {
      for (std::size_t t = 0; t < states.size(); ++t)
        days[t].push_back(static_cast<float>(theta.beta * std::exp(states[t] / 2.0)));
    };
    add(filter.draw_filtered(theta, returns, filtering_particles, rng), filtered);
    add(filter.draw_smoothed(theta, returns, smoothing_particles + returns.size() / 64, rng),
        smoothed);
  }
  double inherited = 0;
  for (const Estimate& estimate : result.estimates)
    inherited = std::max(inherited, 1 / estimate.ess.value_or(infinity));
  if (result.status != Status::met) inherited = unknown;
  models::HiddenPath path{"volatility"};
  for (std::size_t t = 0; t < returns.size() && smoothed[t].size() > 1 && filtered[t].size() > 1;
       ++t)
    path.steps.push_back(
        {prices.date(t), band_of(filtered[t], inherited), band_of(smoothed[t], inherited)});
  return path;
}

}  // namespace shingle::volatility
