#include "engine/layouts/pilot_run.hpp"

#include <fmt/format.h>

#include <array>
#include <cmath>

#include "base/text.hpp"
#include "math/simd/math.hpp"
#include "math/stats/numeric.hpp"
#include "math/stats/weights.hpp"

namespace shingle::engine {
namespace {

Points resampled(std::span<const Samples> chains, std::size_t dimension, std::int64_t stride) {
  std::vector<double> states;
  std::vector<double> weights;
  for (const Samples& chain : chains) {
    states.insert(states.end(), chain.states.begin(), chain.states.end());
    weights.insert(weights.end(), chain.weights.begin(), chain.weights.end());
  }
  // The weights sum to the effective size.
  const auto count = static_cast<std::size_t>(std::ceil(simd::sum(weights) / real(stride)));
  Points points;
  for (const std::size_t i : stats::resample(weights, count)) {
    const View x = View(states).subspan(i * dimension, dimension);
    points.emplace_back(x.begin(), x.end());
  }
  return points;
}

}  // namespace

std::vector<Points> points_of_parts(const Survey& now, std::span<const std::size_t> parts,
                                    std::int64_t most) {
  order::Collect order{scales_of(now.ledgers), std::vector<std::int64_t>(now.ledgers.size()), true};
  order.with_values = false;
  for (const std::size_t k : parts) order.strides[k] = ceiling(now.ledgers[k].ess() / real(most));
  const auto samples = now.workers.ask<Samples>(order);
  std::vector<Points> points;
  for (const std::size_t k : parts) {
    if (points.emplace_back(resampled(samples[k], now.target().dimension(), order.strides[k]))
            .empty())
      throw std::runtime_error("the pilot run gave no sample with any weight");
  }
  return points;
}

Points pilot_points(const Survey& now) {
  return points_of_parts(now, std::array{std::size_t{0}}, now.ledgers[0].samples())[0];
}

std::vector<double> values_at(const Target& target, VariableIndex variable, double sign,
                              const Points& points) {
  std::vector<double> values;
  for (const auto& x : points) {
    const double value = sign * target.value(variable, x);
    if (!std::isfinite(value)) {
      throw InputError(fmt::format("--cover: {} is not finite in some samples",
                                   io::quote(target.estimands()[variable].name)));
    }
    values.push_back(value);
  }
  return values;
}

Points spread_over(const Points& points, std::size_t chains) {
  Points starts(chains);
  for (std::size_t c = 0; c < chains && !points.empty(); ++c)
    starts[c] = points[(2 * c + 1) * points.size() / (2 * chains)];
  return starts;
}

NewParts parts_along(const Survey& now, std::vector<Axis> axes, const Points& points, bool pilot) {
  const Target& target = now.target();
  const cover::Grid grid(axes);
  std::vector<Points> inside(grid.parts());
  for (const auto& x : points) {
    std::vector<double> values;
    for (const Axis& axis : grid.axes())
      values.push_back(target.value(target.estimands().variable(axis.name, "--cover"), x));
    for (const std::size_t part : grid.members(grid.cell(values))) inside[part].push_back(x);
  }
  const std::size_t chains = pilot ? pilot_chains : now.chains_for(grid.parts());
  Points starts;
  for (std::size_t part = 0; part < grid.parts(); ++part) {
    const std::size_t count = first_chain(part + 1, chains, grid.parts()) - starts.size();
    std::ranges::move(spread_over(inside[part], count), std::back_inserter(starts));
  }
  return {{std::move(axes)}, std::move(starts), pilot, chains};
}

}  // namespace shingle::engine
