#include "math/stats/mixing.hpp"

#include <algorithm>
#include <boost/sort/pdqsort/pdqsort.hpp>
#include <numeric>
#include <vector>

#include "math/simd/math.hpp"
#include "math/stats/distributions.hpp"
#include "math/stats/numeric.hpp"

namespace shingle::stats {
namespace {

/// Centres each chain in place, and returns the variance of the chains' means.
double centre_chains(MutableView draws, std::size_t chains) {
  const std::size_t length = draws.size() / chains;
  std::vector<double> means(chains);
  const double origin = draws[0];  // so that a constant comes out as exact zeros
  for (double& value : draws) value -= origin;
  for (std::size_t c = 0; c < chains; ++c) {
    const auto chain = draws.subspan(c * length, length);
    const double first = chain[0];
    for (double& value : chain) value -= first;
    const double mean = simd::sum(chain) / real(length);
    for (double& value : chain) value -= mean;
    means[c] = first + mean;
  }
  const double grand = simd::sum(means) / real(chains);
  double between = 0;
  for (const double mean : means) between += square(mean - grand);
  return chains > 1 ? between / real(chains - 1) : 0;
}

double plain_rhat(std::vector<double> draws, std::size_t chains) {
  const double length = real(draws.size() / chains);
  const double between = centre_chains(draws, chains);
  const double within = simd::dot(draws, draws) / (real(chains) * (length - 1));
  return std::sqrt((length - 1) / length + between / within);
}

struct Ranked {
  double value;
  std::size_t place;
};

constexpr auto by_value = [](const Ranked& a, const Ranked& b) { return a.value < b.value; };

/// Normal scores of the ranks, each at its draw's place; ties share the mean of their scores.
std::vector<double> normal_scores(std::span<const Ranked> order) {
  // Every quantity of a run has the same number of draws, so the table is worth keeping.
  thread_local std::vector<double> table;
  const std::size_t size = order.size();
  if (table.size() != size) {
    table.resize(size);
    for (std::size_t i = 0; i < size; ++i) {
      table[i] = normal_quantile((real(i) + 0.625) / (real(size) + 0.25));
    }
  }
  std::vector<double> scores(size);
  for (std::size_t first = 0; first < size;) {
    std::size_t last = first;
    double total = 0;
    while (last < size && order[last].value == order[first].value) total += table[last++];
    const double score = total / real(last - first);
    for (; first < last; ++first) scores[order[first].place] = score;
  }
  return scores;
}

}  // namespace

AutocorrelationTime autocorrelation_time(View draws, std::size_t chains) {
  const std::size_t length = draws.size() / chains;
  std::vector<double> centred(draws.begin(), draws.end());
  const double between = centre_chains(centred, chains);

  std::vector<double> covariances;
  const auto covariance = [&](std::size_t lag) {
    while (covariances.size() <= lag) {
      const std::size_t next = covariances.size();
      double total = 0;
      for (std::size_t c = 0; c < chains; ++c) {
        const View chain = View(centred).subspan(c * length, length);
        total += simd::dot(chain.first(length - next), chain.subspan(next));
      }
      covariances.push_back(total / real(draws.size()));
    }
    return covariances[lag];
  };
  const auto time = [&](double offset) {
    const double variance = covariance(0) + offset;
    if (!(variance > 0)) return 1.0;
    double total = 0;
    double previous = infinity;
    for (std::size_t lag = 0; lag + 1 < length; lag += 2) {
      const double pair = (covariance(lag) + covariance(lag + 1) + 2 * offset) / variance;
      if (!(pair > 0)) break;
      previous = std::min(previous, pair);
      total += previous;
    }
    return std::max(1.0, 2 * total - 1);
  };
  // Chains that agree still differ by their own noise, which centring takes out of every lag.
  return {.within = time(0),
          .overall = time(std::max(0.0, between - covariance(0) / real(length)))};
}

double split_rhat(View draws, std::size_t chains) {
  const std::size_t length = draws.size() / chains;
  const std::size_t half = length / 2;
  if (half < 2 || !std::ranges::all_of(draws, [](double x) { return std::isfinite(x); })) {
    return unknown;
  }
  std::vector<Ranked> order;
  order.reserve(2 * half * chains);
  for (std::size_t c = 0; c < chains; ++c) {
    for (const double value : draws.subspan(c * length, length).last(2 * half))
      order.push_back({value, order.size()});
  }
  boost::sort::pdqsort_branchless(order.begin(), order.end(), by_value);
  const double bulk = plain_rhat(normal_scores(order), 2 * chains);

  // Folding at the median leaves two sorted runs, so a merge does for a second sort.
  const auto middle = order.begin() + std::ssize(order) / 2;
  const double median = std::midpoint(middle->value, std::prev(middle)->value);
  for (Ranked& draw : order) draw.value = std::abs(draw.value - median);
  std::reverse(order.begin(), middle);
  std::inplace_merge(order.begin(), middle, order.end(), by_value);
  return std::fmax(bulk, plain_rhat(normal_scores(order), 2 * chains));
}

}  // namespace shingle::stats
