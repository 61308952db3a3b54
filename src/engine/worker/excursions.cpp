#include "engine/worker/excursions.hpp"

#include <algorithm>
#include <cmath>

#include "engine/worker/streams.hpp"
#include "math/stats/weights.hpp"

namespace shingle::engine {
namespace {

// A parameter that is sampled by its logarithm overflows long before that has run away, so
// this power of its value counts as a distance too.
constexpr double power_on_log_scale = 0.1;

/// At least 1. Where the parameters are all hidden, as Stan's are, the quantities stand for them.
double largest_value(const Target& target, View x) {
  const Estimands& estimands = target.estimands();
  double largest = 1;
  for (const double value : x) largest = std::max(largest, std::abs(value));
  if (estimands.reported().empty() || estimands.reported()[0].place < x.size()) return largest;
  for (const VariableIndex v :
       std::span(estimands.reported()).first(std::min(estimands.reported().size(), x.size()))) {
    if (!estimands[v].random) largest = std::fmax(largest, std::abs(target.value(v, x)));
  }
  return largest;
}

/// From the sample farthest from the trial's centre, with the nearest as the anchor.
kernels::Excursion from_farthest(const CoveredTarget& target, const Database& database,
                                 const TailTrial& trial) {
  const std::size_t size = target.transform().size();
  kernels::Excursion from{std::vector<double>(size), std::vector<double>(size), {}};
  Interval gaps{infinity, -infinity};
  for (const HeldBlock& held : database.blocks()) {
    for (std::size_t i = 0; i < held.size(); ++i) {
      if (held.weights[i] == 0) continue;
      const double gap = std::abs(held.values.at(i, trial.estimate) - trial.centre);
      const View x = View(held.block.states).subspan(i * target.dimension(), target.dimension());
      if (gap > gaps.upper) target.transform().from_box(x, from.start);
      if (gap < gaps.lower) target.transform().from_box(x, from.anchor);
      gaps = {std::min(gaps.lower, gap), std::max(gaps.upper, gap)};
    }
  }
  for (std::size_t i = 0; i < size; ++i) {
    const double apart = std::abs(from.start[i] - from.anchor[i]);
    from.scales.push_back(apart > 0 ? apart : 1);
  }
  return from;
}

/// The median and the median deviation, which a heavy tail does not inflate as it does the trial's.
std::pair<double, double> bulk_of(const Database& database, const TailTrial& trial) {
  std::vector<stats::Weighted> sample;
  for (const HeldBlock& held : database.blocks()) {
    for (std::size_t i = 0; i < held.size(); ++i) {
      if (!(held.weights[i] > slight_weight)) continue;
      const double value = held.values.at(i, trial.estimate);
      if (!std::isnan(value)) sample.push_back({value, 1});
    }
  }
  const double median = stats::weighted_quantile(sample, 0.5);
  for (stats::Weighted& each : sample) each.value = std::abs(each.value - median);
  const double deviation = stats::weighted_quantile(sample, 0.5);
  return deviation > 0 ? std::pair(median, deviation) : std::pair(trial.centre, trial.spread);
}

}  // namespace

TailFinding follow_tail(const CoveredTarget& target, const Database& database,
                        const TailTrial& trial) {
  TailFinding found{trial.estimate};
  UnconstrainedDensity density = target.unconstrained();
  const VariableIndex variable = target.estimands().reported()[trial.estimate];
  std::vector<double> x(target.dimension());
  const std::pair<double, double> bulk = bulk_of(database, trial);
  const auto distance = [&](View point) {
    target.transform().to_box(point, x);
    return std::abs(target.value(variable, x) - bulk.first) / trial.spread;
  };
  const auto tilted = [&](View point) {
    const double log_density = density(point);
    if (log_density == -infinity) return log_density;
    const double far = std::min(distance(point), 2 * kernels::runaway_distance);
    return log_density + 2 * std::log(bulk.second / trial.spread + far);
  };
  Rng rng = stream(target.setup(), Purpose::excursion, trial.chain,
                   static_cast<std::int64_t>(trial.estimate));
  found.endless =
      kernels::run_away(tilted, from_farthest(target, database, trial), distance, rng).has_value();
  return found;
}

std::optional<std::vector<double>> drift_from(const CoveredTarget& target,
                                              const kernels::Excursion& from) {
  UnconstrainedDensity density = target.unconstrained();
  const View periods = target.transform().periods();
  std::vector<double> x(target.dimension());
  target.transform().to_box(from.start, x);
  const double first_size = largest_value(target, x);
  const auto distance = [&](View point) {
    target.transform().to_box(point, x);
    double farthest = std::pow(largest_value(target, x) / first_size, power_on_log_scale);
    for (std::size_t i = 0; i < point.size(); ++i) {
      const double unit = std::max({1.0, std::abs(from.start[i]), from.scales[i]});
      if (periods.empty() || periods[i] == 0)
        farthest = std::max(farthest, std::abs(point[i]) / unit);
    }
    return farthest;
  };
  Rng rng = stream(target.setup(), Purpose::excursion, 0, -1);
  const auto far =
      kernels::run_away([&](View point) { return density(point); }, from, distance, rng);
  if (!far) return {};
  target.transform().to_box(*far, x);
  return x;
}

}  // namespace shingle::engine
