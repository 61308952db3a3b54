#include "engine/worker/summaries.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <ranges>
#include <utility>

#include "engine/worker/edges.hpp"
#include "math/simd/math.hpp"
#include "math/stats/numeric.hpp"
#include "math/stats/weights.hpp"

namespace shingle::engine {
namespace {

// Below this a weight cannot matter, and its square would underflow.
constexpr double least_weight = 1e-140;

struct Sample {
  /// Its place in the chain.
  std::int64_t index;
  SamplePlace place;
  double weight;
  cover::Cell cell;
  /// Empty if it has no weight.
  View values;
  std::span<const std::uint16_t> outcomes;
  View state;
  View quantities;
  std::int64_t generation;
  /// Of the bridge; NaN if the sample is not paired.
  double draw_ratio;
  double sample_ratio;
  /// As in HeldBlock.
  bool odd;

  /// A NaN is passed over in an event, whose undefined mass is judged apart, and in a light sample.
  [[nodiscard]] View usable(std::size_t variables, View neutral, std::vector<double>& spare) const {
    if (!odd) return values;
    spare.assign(values.begin(), values.end());
    for (std::size_t q = 0; q < spare.size(); ++q) {
      if (std::isnan(spare[q]))
        spare[q] = q >= variables ? 0 : weight < slight_weight ? neutral[q] : unknown;
    }
    return spare;
  }
};

/// The view may be of `buffer`.
View measured_row(const Rows& rows, std::size_t i, const order::Measure& measure,
                  std::vector<double>& buffer) {
  const View row = rows.row(i, buffer);
  const auto& [units, thresholds] = measure;
  if (units.empty() && thresholds.empty()) return row;
  if (row.data() != buffer.data()) buffer.assign(row.begin(), row.end());
  for (std::size_t q = 0; q < units.size(); ++q) buffer[q] /= units[q];
  for (std::size_t q = 0; q < thresholds.size(); ++q) {
    if (!std::isnan(buffer[q])) buffer[q] = buffer[q] <= thresholds[q] ? 1 : 0;
  }
  return buffer;
}

/// What the checks on tails, edges and undefined events need of a sample.
void add_for_checks(Residuals& found, Edges& edges, const Sample& sample, View values, View centres,
                    double mass) {
  const std::size_t variables = found.fourth_moments.size();
  for (std::size_t q = 0; q < variables; ++q)
    found.fourth_moments[q] += mass * square(square(values[q] - centres[q]));
  if (!sample.odd) return;
  edges.add(sample.state, mass);
  for (std::size_t e = 0; e < found.undefined.size(); ++e) {
    if (!std::isnan(sample.values[variables + e])) continue;
    found.undefined[e] += mass;
    found.undefined_squares[e] += square(mass);
  }
}

/// Visits the samples in order, those with no weight included.
template <class Visit>
void for_each_sample(const Database& database, const CoveredTarget& target, Scale scale,
                     Visit visit, const order::Measure& measure = {}) {
  const std::size_t outcomes = target.estimands().outcomes().size();
  const std::size_t dimension = target.dimension();
  const std::size_t stride = target.setup().pair_every;
  std::int64_t index = 0;
  std::vector<double> buffer;
  for (const HeldBlock& held : database.blocks()) {
    if (!held.evaluated) continue;
    Abandonable::check();
    const bool fresh = held.block.generation == target.setup().generation;
    const double factor = std::exp(held.log_top + (fresh ? scale.fresh : scale.old));
    const std::size_t kept = held.block.quantities.size() / held.size();
    for (std::size_t i = 0; i < held.size(); ++i) {
      const double weight = factor * held.weights[i] > least_weight ? factor * held.weights[i] : 0;
      const bool paired = !held.sample_ratios.empty() && i % stride == 0;
      visit(Sample{index++,
                   {held.block.serial, i},
                   weight,
                   held.cells.empty() ? 0 : held.cells[i],
                   weight > 0 ? measured_row(held.values, i, measure, buffer) : View(),
                   std::span(held.outcomes).subspan(i * outcomes, outcomes),
                   View(held.block.states).subspan(i * dimension, dimension),
                   View(held.block.quantities).subspan(i * kept, kept),
                   held.block.generation,
                   paired ? held.block.draw_ratios[i / stride] : unknown,
                   paired ? held.sample_ratios[i / stride] : unknown,
                   held.odd});
    }
  }
}

bool newest_samples_differ(const Database& database, std::size_t dimension) {
  const auto& blocks = database.blocks();
  if (blocks.empty()) return true;
  const Block& last = blocks.back().block;
  std::size_t seen = 0;
  for (const HeldBlock& held : std::views::reverse(blocks)) {
    const Block& block = held.block;
    if (block.generation != last.generation) break;
    if (any_differ(block.states, dimension) ||
        !std::ranges::equal(View(block.states).first(dimension),
                            View(last.states).first(dimension))) {
      return true;
    }
    seen += held.size();
  }
  // A few repeats are still a warning if they are all that the chain has.
  return seen < repeats_if_stuck && blocks.front().block.generation != last.generation;
}

DrawWeights weigh_draws(const Database& database, const Setup& setup, bool fresh) {
  DrawWeights draws;
  for (const HeldBlock& held : database.blocks()) {
    if (!held.evaluated || (held.block.generation == setup.generation) != fresh) continue;
    std::ranges::copy_if(held.block.draw_ratios, std::back_inserter(draws.top),
                         [](double ratio) { return !std::isnan(ratio); });
  }
  const double largest = draws.top.empty() ? -infinity : std::ranges::max(draws.top);
  double sum = 0;
  double squares = 0;
  for (const double ratio : draws.top) {
    const double weight = ratio > -infinity ? std::exp(ratio - largest) : 0;
    sum += weight;
    squares += weight * weight;
  }
  draws.sums = {std::ssize(draws.top), largest + std::log(sum), 2 * largest + std::log(squares)};
  stats::keep_largest(draws.top, stats::pareto_tail_length(draws.top.size() * setup.chains));
  return draws;
}

/// A cell's sums while they are gathered: about its first sample, so that no digits are lost.
struct OpenCell {
  cover::CellTally sums;
  std::vector<double> origin;
  std::int64_t visit = -1;
  double visit_weight = 0;

  cover::CellTally close() && {
    sums.visit_squares += square(visit_weight);
    for (double& mean : sums.means) mean /= sums.weight;
    for (std::size_t q = 0; q < origin.size(); ++q) {
      sums.spreads[q] = std::max(sums.spreads[q] - sums.weight * square(sums.means[q]), 0.0);
      sums.means[q] += origin[q];
    }
    return std::move(sums);
  }
};

}  // namespace

bool any_differ(View states, std::size_t dimension) {
  return !std::ranges::equal(states.first(states.size() - dimension), states.subspan(dimension));
}

Weights weigh(const Database& database, const CoveredTarget& target, std::size_t chains) {
  Weights report;
  std::vector<std::int16_t> exponents(target.estimands().reported().size(), no_exponent);
  for (const HeldBlock& held : database.blocks()) {
    if (!held.evaluated) continue;
    report.blocks.push_back({std::ssize(held.weights),
                             held.log_top + std::log(simd::sum(held.weights)),
                             2 * held.log_top + std::log(simd::dot(held.weights, held.weights))});
    std::ranges::transform(exponents, held.exponents, exponents.begin(),
                           [](std::int16_t a, std::int16_t b) { return std::max(a, b); });
    const bool fresh = held.block.generation == target.setup().generation;
    const auto& log_weights = held.block.log_weights;
    if (fresh && std::ranges::all_of(log_weights, [](double w) { return w == 0; })) continue;
    auto& top = fresh ? report.top_fresh : report.top_old;
    top.insert(top.end(), log_weights.begin(), log_weights.end());
  }
  for (const int exponent : exponents) report.magnitudes.push_back(std::ldexp(1.0, exponent));
  std::size_t samples = 0;
  for (const HeldBlock& held : database.blocks()) samples += held.size();
  report.top_length = stats::pareto_tail_length(samples * chains);
  for (auto* top : {&report.top_old, &report.top_fresh})
    stats::keep_largest(*top, report.top_length);
  report.moved = newest_samples_differ(database, target.dimension());
  if (target.general().importance_draws) {
    report.old_draws = weigh_draws(database, target.setup(), false);
    report.fresh_draws = weigh_draws(database, target.setup(), true);
  }
  return report;
}

cover::Tally tally(const Database& database, const CoveredTarget& target, Scale scale,
                   std::int64_t visit, const order::Measure& measure) {
  const EstimateIndex* const starts = target.estimands().outcomes().data();
  const std::size_t variables = target.estimands().reported().size();
  std::map<cover::Cell, OpenCell> cells;
  std::vector<double> spare;
  for_each_sample(
      database, target, scale,
      [&](const Sample& sample) {
        if (sample.weight == 0) return;
        OpenCell& cell = cells[sample.cell];
        if (cell.visit < 0) {
          cell.sums.cell = sample.cell;
          cell.sums.means.resize(target.estimands().size());
          cell.sums.spreads.resize(sample.values.size());
          // A tiny probability would be lost in a sum about 1.
          cell.origin.assign(sample.values.size(), 0);
          std::copy_n(sample.usable(variables, cell.origin, spare).begin(), variables,
                      cell.origin.begin());
        }
        if (sample.index >= cell.visit) {
          cell.sums.visit_squares += square(std::exchange(cell.visit_weight, 0));
          cell.visit = sample.index + visit;
        }
        const double weight = sample.weight;
        cell.visit_weight += weight;
        cell.sums.weight += weight;
        double* const means = cell.sums.means.data();
        double* const spreads = cell.sums.spreads.data();
        const View values = sample.usable(variables, cell.origin, spare);
        for (std::size_t q = 0; q < values.size(); ++q) {
          const double gap = values[q] - cell.origin[q];
          means[q] += weight * gap;
          spreads[q] += weight * gap * gap;
        }
        for (std::size_t o = 0; o < sample.outcomes.size(); ++o) {
          means[starts[o].place + sample.outcomes[o]] += weight;
        }
      },
      measure);
  cover::Tally closed;
  for (auto& [id, cell] : cells) closed.push_back(std::move(cell).close());
  return closed;
}

BridgeSums bridge_sums(const Database& database, const CoveredTarget& target, Scale scale,
                       double log_scale) {
  BridgeSums sums;
  for_each_sample(database, target, scale, [&](const Sample& sample) {
    if (!std::isnan(sample.draw_ratio))
      sums.add({sample.draw_ratio, sample.sample_ratio, sample.weight}, log_scale);
  });
  return sums;
}

Residuals residuals(const Database& database, const CoveredTarget& target,
                    const order::Spread& order, std::size_t part) {
  const Scale scale = order.scales[part];
  const View centres = order.centres;
  const cover::Influence& influence = order.influences[part];
  const BridgeTerms bridge = order.bridges.empty() ? BridgeTerms() : order.bridges[part];
  const std::int64_t batch = order.batches[part];
  const EstimateIndex* const starts = target.estimands().outcomes().data();
  const std::size_t width = influence.offsets.size() / influence.cells.size();
  const std::size_t real_valued = target.estimands().row_size();
  std::int64_t samples = 0;
  for (const HeldBlock& held : database.blocks())
    samples += held.evaluated ? std::ssize(held.weights) : 0;
  // The remainder is spread over the batches, so that none is a sliver.
  const std::int64_t batches = std::max<std::int64_t>(1, samples / batch);

  stats::BatchAccumulator accumulator(width);
  const std::size_t variables = target.estimands().reported().size();
  Residuals found{.sums = {},
                  .independent = std::vector<double>(real_valued),
                  .fourth_moments = std::vector<double>(variables),
                  .undefined = std::vector<double>(real_valued - variables),
                  .undefined_squares = std::vector<double>(real_valued - variables)};
  std::vector<double>& independent = found.independent;
  Edges edges(target.about().parameters);
  double mass_error = 0;
  std::vector<double> sums(width);
  std::vector<double> spare;
  std::vector<double> cell_weights(influence.cells.size());
  double power = 0;
  std::int64_t closed = 0;
  std::int64_t next_end = samples / batches;
  const auto close_batch = [&] {
    double weight = 0;
    for (std::size_t c = 0; c < cell_weights.size(); ++c) {
      const double in_cell = std::exchange(cell_weights[c], 0);
      if (in_cell == 0) continue;
      weight += in_cell;
      const double* const offsets = &influence.offsets[c * width];
      for (std::size_t q = real_valued; q < width; ++q) sums[q] += in_cell * offsets[q];
    }
    for (std::size_t q = real_valued; q < influence.derivatives.size(); ++q)
      sums[q] += mass_error * influence.derivatives[q];
    mass_error = 0;
    accumulator.add(sums, weight, std::exchange(power, 0));
    std::ranges::fill(sums, 0);
    next_end = (++closed + 1) * samples / batches;
  };
  for_each_sample(
      database, target, scale,
      [&](const Sample& sample) {
        if (!std::isnan(sample.draw_ratio)) {
          const double error =
              bridge.error_of({sample.draw_ratio, sample.sample_ratio, sample.weight});
          mass_error += error;
          for (std::size_t q = 0; q < real_valued; ++q) {
            sums[q] += error * influence.derivatives[q];
            independent[q] += square(error * influence.derivatives[q]);
          }
          found.independent_evidence += square(error * influence.evidence_derivative);
        }
        if (const double weight = sample.weight; weight > 0) {
          const auto c = static_cast<std::size_t>(
              std::ranges::lower_bound(influence.cells, sample.cell) - influence.cells.begin());
          const double factor = influence.factors[c];
          const double* const offsets = &influence.offsets[c * width];
          const View values = sample.usable(variables, centres, spare);
          for (std::size_t q = 0; q < real_valued; ++q) {
            const double term = weight * (factor * (values[q] - centres[q]) + offsets[q]);
            sums[q] += term;
            independent[q] += term * term;
          }
          for (std::size_t o = 0; o < sample.outcomes.size(); ++o) {
            sums[starts[o].place + sample.outcomes[o]] += weight * factor;
          }
          add_for_checks(found, edges, sample, values, centres, weight * factor);
          cell_weights[c] += weight;
          power += weight * weight;
        }
        if (sample.index + 1 == next_end) close_batch();
      },
      order.measure);
  found.sums = std::move(accumulator).finish();
  found.masses_at_edge = std::move(edges).masses();
  return found;
}

Samples collect(const Database& database, const CoveredTarget& target, const order::Collect& order,
                std::size_t part, std::span<const SamplePlace> divergent) {
  const std::int64_t stride = order.strides[part];
  Samples taken;
  if (stride == 0) return taken;
  std::int64_t generation = -1;
  for_each_sample(database, target, order.scales[part], [&](const Sample& sample) {
    if (!is_set_aside(sample.index, order.aside ? database.chain() : 0, stride) ||
        sample.weight == 0)
      return;
    const View row = sample.values.first(target.estimands().reported().size());
    if (order.within && sample.values[row.size() + *order.within] != 1) return;
    if (order.with_values) taken.values.insert(taken.values.end(), row.begin(), row.end());
    if (std::ranges::binary_search(divergent, sample.place))
      taken.divergent.push_back(taken.weights.size());
    if (order.with_states)
      taken.states.insert(taken.states.end(), sample.state.begin(), sample.state.end());
    if (!order.limit_state.scales.empty()) {
      const Event& event = target.estimands().events()[order.limit_state.event];
      taken.margins.push_back(event.margin(
          target.margins(event, sample.state, sample.quantities, row), order.limit_state.scales));
    }
    taken.weights.push_back(sample.weight * real(stride));
    taken.cells.push_back(sample.cell);
    taken.newest =
        std::exchange(generation, sample.generation) == sample.generation ? taken.newest + 1 : 1;
  });
  return taken;
}

}  // namespace shingle::engine
