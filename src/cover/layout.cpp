#include "cover/layout.hpp"

#include <algorithm>
#include <functional>

#include "stats/numeric.hpp"

namespace shingle::cover {
namespace {

// Work for a given relative error is least near this share, and changes little about it.
constexpr double share_reaching_next_cut = 0.2;

double quantile_of_sorted(const std::vector<double>& sorted, double p) {
  const double place = std::clamp(p * real(sorted.size()), 0.0, real(sorted.size() - 1));
  return sorted[static_cast<std::size_t>(place)];
}

}  // namespace

std::vector<std::size_t> disperse(std::size_t parts, std::size_t axes) {
  std::vector<std::size_t> primes;
  for (std::size_t factor = 2; parts > 1; ++factor) {
    for (; parts % factor == 0; parts /= factor) primes.push_back(factor);
  }
  std::vector<std::size_t> counts(axes, 1);
  for (; !primes.empty(); primes.pop_back()) *std::ranges::min_element(counts) *= primes.back();
  std::ranges::sort(counts, std::greater());
  return counts;
}

std::vector<Interval> quantile_intervals(std::vector<double> sample, std::size_t count,
                                         double overlap) {
  std::ranges::sort(sample);
  std::vector<Interval> intervals{Interval{}};
  double last_upper = sample.front();
  for (std::size_t j = 1; j < count; ++j) {
    const double lower = quantile_of_sorted(sample, real(j) / real(count) - overlap / 2);
    double upper = quantile_of_sorted(sample, real(j) / real(count) + overlap / 2);
    // A tie may be a chain's repeats rather than an atom, so an overlap spans two values at least.
    if (upper == lower) {
      const auto next = std::ranges::upper_bound(sample, upper);
      if (next == sample.end()) break;
      upper = *next;
    }
    if (upper <= last_upper || lower <= intervals.back().lower) continue;
    intervals.back().upper = last_upper = upper;
    intervals.push_back({lower, infinity});
  }
  return intervals;
}

std::optional<double> next_cut(std::vector<double> sample, double last_cut, double threshold) {
  std::ranges::sort(sample);
  const auto beyond = std::ranges::upper_bound(sample, last_cut);
  if (beyond == sample.end()) return {};
  const double cut = std::max(*beyond, quantile_of_sorted(sample, 1 - share_reaching_next_cut));
  // A threshold nearly in reach is taken now, rather than left for a sliver of a window.
  return quantile_of_sorted(sample, 1 - share_reaching_next_cut / 2) >= threshold
             ? threshold
             : std::min(cut, threshold);
}

std::vector<Interval> tail_windows(const std::vector<double>& cuts) {
  std::vector<Interval> windows(cuts.size() + 1);
  for (std::size_t i = 0; i < cuts.size(); ++i) {
    windows[i + 1].lower = cuts[i];
    if (i > 0) windows[i - 1].upper = cuts[i];
  }
  return windows;
}

}  // namespace shingle::cover
