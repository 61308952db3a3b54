#include "samplers/population/gathering.hpp"

#include <algorithm>

#include "math/stats/numeric.hpp"

namespace shingle::engine {
namespace {

constexpr double most_values_gathered = 8e6;
constexpr std::size_t batches_for_shares = 32;

}  // namespace

Samples gather(const Run& run, const LimitState& limit_state) {
  const double width = real(run.target().dimension() + run.target().estimands().row_size());
  // An odd stride takes every place among the candidates equally often.
  const std::int64_t stride =
      2 * ceiling(real(run.ledgers()[0].samples()) * width / most_values_gathered / 2) - 1;
  Samples all;
  const auto parts = run.workers().ask<Samples>(
      order::Collect{scales_of(run.ledgers()), {stride}, true, limit_state});
  for (const Samples& chain : parts[0]) {
    for (const auto list :
         {&Samples::values, &Samples::states, &Samples::weights, &Samples::margins})
      std::ranges::copy(chain.*list, std::back_inserter(all.*list));
  }
  return all;
}

std::pair<double, double> mean_by_batches(View weights,
                                          const std::function<double(std::size_t)>& value) {
  const std::size_t count = std::min(batches_for_shares, weights.size());
  std::vector<double> sums(count);
  std::vector<double> masses(count);
  double sum = 0;
  double mass = 0;
  for (std::size_t i = 0; i < weights.size(); ++i) {
    const double term = weights[i] * value(i);
    sums[i * count / weights.size()] += term;
    masses[i * count / weights.size()] += weights[i];
    sum += term;
    mass += weights[i];
  }
  double squares = 0;
  for (std::size_t b = 0; b < count; ++b)
    squares += square((sums[b] - sum / mass * masses[b]) / mass);
  return {sum / mass, std::sqrt(squares * real(count) / real(std::max<std::size_t>(count - 1, 1)))};
}

}  // namespace shingle::engine
