#include "engine/rules/predictive.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "cover/links.hpp"
#include "cover/merge.hpp"
#include "math/stats/distributions.hpp"
#include "math/stats/numeric.hpp"

namespace shingle::engine {
namespace {

// With fewer effective samples the heaviest weights, which are yet to be seen, make the error.
constexpr double fewest_gainers = 100;
// With fewer degrees of freedom among the chains, the batches' errors are added instead.
constexpr double least_chain_degrees = 3;
// An exact map leaves no other error than that of the log densities' last digits.
constexpr double rounding_error = 1e-7;
// In nats under the heaviest sample.
constexpr double weightless = 1000;

double largest_unit(std::span<const Gains> chains) {
  return std::ranges::max(chains, {}, &Gains::log_unit).log_unit;
}

/// Over the chains' samples, with the gains in this unit.
GainSum total_of(std::span<const Gains> chains, double log_unit) {
  GainSum total;
  for (const Gains& chain : chains) {
    const double unit = std::exp(chain.log_unit - log_unit);
    for (const GainSum& sum : chain.sums) {
      total.weight += sum.weight;
      total.squares += sum.squares;
      total.gained += unit * sum.gained;
      total.gained_squares += square(unit) * sum.gained_squares;
    }
  }
  return total;
}

cover::Tally tally_of(std::span<const Gains> chains, double log_unit) {
  cover::Tally tally;
  for (const Gains& chain : chains) {
    const double unit = std::exp(chain.log_unit - log_unit);
    for (const GainSum& sum : chain.sums)
      cover::add(
          tally,
          {{sum.cell, sum.weight, square(sum.weight), {unit * sum.gained / sum.weight}, {0}}});
  }
  return tally;
}

/// Of the relative error. Adds the chain's whole term to `terms`.
stats::BatchSums batch_sums(const Gains& chain, double log_unit, double mean,
                            const cover::Influence& influence, std::vector<double>& terms) {
  const double unit = std::exp(chain.log_unit - log_unit);
  stats::BatchAccumulator batches(1);
  double& whole = terms.emplace_back();
  for (auto sum = chain.sums.begin(); sum != chain.sums.end();) {
    double residual = 0;
    double weight = 0;
    double power = 0;
    for (const std::int64_t batch = sum->batch; sum != chain.sums.end() && sum->batch == batch;
         ++sum) {
      const auto c = static_cast<std::size_t>(std::ranges::lower_bound(influence.cells, sum->cell) -
                                              influence.cells.begin());
      residual += (influence.factors[c] * (unit * sum->gained - mean * sum->weight) +
                   influence.offsets[c] * sum->weight) /
                  mean;
      weight += sum->weight;
      power += sum->squares;
    }
    batches.add({&residual, 1}, weight, power);
    whole += residual;
  }
  return std::move(batches).finish();
}

PredictiveSum closed(PredictiveSum sum) {
  sum.variance += square(std::exchange(sum.error, 0));
  sum.chain_terms.clear();
  return sum;
}

}  // namespace

double efficiency_of(std::span<const Gains> chains) {
  const GainSum total = total_of(chains, largest_unit(chains));
  if (!(total.gained > 0)) return 0;
  return square(total.gained / total.weight) * total.squares / total.gained_squares;
}

std::optional<MeanGain> mean_gain(const cover::Grid& grid,
                                  std::span<const std::vector<Gains>> parts) {
  double log_unit = -infinity;
  for (const auto& chains : parts) log_unit = std::max(log_unit, largest_unit(chains));
  // The first chain can tell a constant only if it has samples left.
  if (parts[0][0].left_out != 0 && log_unit - parts[0][0].log_unit > weightless) return {};
  std::vector<cover::Tally> tallies;
  for (const auto& chains : parts) {
    const GainSum total = total_of(chains, largest_unit(chains));
    const bool unused = tallies.size() >= grid.given_parts() && total.weight == 0;
    if (!unused && !(square(total.gained) > fewest_gainers * total.gained_squares)) return {};
    tallies.push_back(tally_of(chains, log_unit));
  }
  const cover::Merged merged = cover::merge(grid, tallies, {}, false);
  MeanGain gain{{std::log(merged.means[0]) + log_unit + parts[0][0].left_out, 0}, {}};
  double variance = 0;
  for (std::size_t k = 0; k < parts.size(); ++k) {
    if (tallies[k].empty()) {
      // Each chain keeps its place from batch to batch.
      gain.chain_terms.resize(gain.chain_terms.size() + parts[k].size());
      continue;
    }
    stats::BatchSums sums;
    for (const Gains& chain : parts[k])
      sums += batch_sums(chain, log_unit, merged.means[0], merged.influences[k], gain.chain_terms);
    if (!(sums.degrees() >= least_chain_degrees)) return {};
    variance += sums.variance(0) * square(stats::student_widening(sums.degrees()));
  }
  gain.figure.mcse = std::sqrt(variance + square(rounding_error));
  if (!std::isfinite(gain.figure.mean + variance)) return {};
  return gain;
}

CarryState with_gain(CarryState state, const MeanGain& gain, std::size_t parts,
                     std::int64_t epoch) {
  state.predictive = gain.figure;
  PredictiveSum& sum = state.sum;
  if (std::exchange(sum.epoch, epoch) != epoch) sum = closed(std::move(sum));
  const bool first = sum.chain_terms.empty();
  sum.chain_terms.resize(gain.chain_terms.size());
  std::ranges::transform(sum.chain_terms, gain.chain_terms, sum.chain_terms.begin(), std::plus());
  const std::vector<double>& terms = sum.chain_terms;
  if (const double degrees = real(terms.size()) - real(parts);
      first || degrees < least_chain_degrees) {
    sum.error += gain.figure.mcse;
  } else {
    const double squares = std::inner_product(terms.begin(), terms.end(), terms.begin(), 0.0);
    sum.error =
        std::sqrt(squares * real(terms.size()) / degrees) * stats::student_widening(degrees);
  }
  sum.mean += gain.figure.mean;
  sum.ends_in_evidence = false;
  ++sum.batches;
  return state;
}

CarryState with_evidence(CarryState state, std::optional<LogEvidence> evidence) {
  const std::optional<LogEvidence> last = std::exchange(state.last_evidence, std::nullopt);
  state.evidence = evidence;
  if (!last || !evidence) return state;
  state.predictive = {evidence->mean - last->mean, std::hypot(evidence->mcse, last->mcse)};
  PredictiveSum& sum = state.sum = closed(std::move(state.sum));
  // An evidence that was added with the last batch is now taken away again, and its error with it.
  sum.variance += square(evidence->mcse) + (sum.ends_in_evidence ? -1 : 1) * square(last->mcse);
  sum.mean += state.predictive->mean;
  sum.ends_in_evidence = true;
  ++sum.batches;
  return state;
}

double error_of(const PredictiveSum& sum) {
  return std::sqrt(std::max(0.0, sum.variance) + square(sum.error) +
                   real(sum.batches) * square(rounding_error));
}

}  // namespace shingle::engine
