#include "math/stats/weights.hpp"

#include <algorithm>
#include <functional>
#include <numeric>

#include "math/stats/numeric.hpp"

namespace shingle::stats {
namespace {

constexpr std::size_t optimisers = 1024;

double weight_of(std::span<const Weighted> items) {
  double total = 0;
  for (const auto& item : items) total += item.weight;
  return total;
}

/// The smallest value with this much weight at or below it.
double select(std::span<Weighted> sample, double wanted) {
  while (sample.size() > 1) {
    const std::size_t half = sample.size() / 2;
    std::ranges::nth_element(sample, sample.begin() + static_cast<std::ptrdiff_t>(half), {},
                             &Weighted::value);
    const double below = weight_of(sample.first(half));
    if (below >= wanted) {
      sample = sample.first(half);
    } else {
      wanted -= below;
      sample = sample.subspan(half);
    }
  }
  return sample.empty() ? unknown : sample[0].value;
}

}  // namespace

std::size_t pareto_tail_length(std::size_t samples) {
  return static_cast<std::size_t>(std::min(real(samples) / 5, 3 * std::sqrt(real(samples)))) + 1;
}

void keep_largest(std::vector<double>& values, std::size_t count) {
  if (values.size() <= count) return;
  std::ranges::nth_element(values, values.begin() + static_cast<std::ptrdiff_t>(count),
                           std::greater());
  values.resize(count);
}

double pareto_shape(std::vector<double> tail) {
  if (tail.size() < 6) return -infinity;
  std::ranges::sort(tail);
  const double threshold = tail.front();
  tail.erase(tail.begin());
  for (double& value : tail) value -= threshold;
  const double size = real(tail.size());
  const double quartile = tail[(tail.size() + 2) / 4 - 1];
  if (!(quartile > 0)) return -infinity;

  const auto shape_at = [&](double theta) {
    double total = 0;
    for (const double excess : tail) total += std::log1p(-theta * excess);
    return total / size;
  };
  // The posterior mean of theta = -k / scale over a grid, by its profile likelihood.
  const int points = 20 + static_cast<int>(std::sqrt(size));
  double log_total = -infinity;
  double theta_mean = 0;
  for (int j = 1; j <= points; ++j) {
    const double theta = 1 / tail.back() + (1 - std::sqrt(points / (j - 0.5))) / (3 * quartile);
    const double shape = shape_at(theta);
    const double log_likelihood = size * (std::log(-theta / shape) - shape - 1);
    if (!std::isfinite(log_likelihood)) continue;
    log_total = log_add(log_total, log_likelihood);
    theta_mean += std::exp(log_likelihood - log_total) * (theta - theta_mean);
  }
  return shape_at(theta_mean);
}

std::vector<std::size_t> resample(View weights, std::size_t count) {
  const double spacing = std::accumulate(weights.begin(), weights.end(), 0.0) / real(count);
  std::vector<std::size_t> chosen;
  double reached = 0;
  for (std::size_t i = 0; i < weights.size(); ++i) {
    reached += weights[i];
    while (chosen.size() < count && (real(chosen.size()) + 0.5) * spacing <= reached)
      chosen.push_back(i);
  }
  return chosen;
}

double weighted_quantile(std::span<Weighted> sample, double p) {
  if (sample.size() < 4 * optimisers) return select(sample, p * weight_of(sample));
  // A few of the values bracket the answer, and one pass then leaves little to select from.
  std::vector<Weighted> few;
  for (std::size_t i = 0; i < optimisers; ++i)
    few.push_back(sample[i * sample.size() / optimisers]);
  const double margin = 4 * std::sqrt(p * (1 - p) / real(optimisers));
  const double lower = select(few, (p - margin) * weight_of(few));
  const double upper = select(few, (p + margin) * weight_of(few));
  few.clear();
  double below = 0;
  double total = 0;
  for (const Weighted& item : sample) {
    total += item.weight;
    below += item.weight * static_cast<double>(item.value < lower);
    if (std::clamp(item.value, lower, upper) == item.value) few.push_back(item);
  }
  const double wanted = p * total - below;
  return wanted > 0 && wanted <= weight_of(few) ? select(few, wanted) : select(sample, p * total);
}

}  // namespace shingle::stats
