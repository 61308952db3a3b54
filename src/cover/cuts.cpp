#include "cover/cuts.hpp"

#include <algorithm>
#include <functional>
#include <numeric>

#include "math/stats/numeric.hpp"

namespace shingle::cover {
namespace {

// Work for a given relative error is least near this share, and changes little about it.
constexpr double share_reaching_next_cut = 0.2;

// Of a part's probability. Wide overlaps cost less than narrow ones.
constexpr double usual_overlap = 0.5;
// The density is judged by the width of stretches that each hold one sample in so many.
constexpr std::size_t stretches = 50;
// A valley's stretch is so many times as wide as the narrowest on either side, which noise is not.
constexpr double least_valley_depth = 8;
// Of that stretch's width.
constexpr double overlap_in_valley = 0.1;

struct Valley {
  /// The samples under it.
  std::size_t below = 0;
  Interval overlap;
};

std::optional<Valley> deepest_valley(View sorted, std::size_t stretch) {
  if (sorted.size() <= 3 * stretch) return {};
  std::vector<double> widths(sorted.size() - stretch);
  for (std::size_t i = 0; i < widths.size(); ++i) widths[i] = sorted[i + stretch] - sorted[i];
  const auto lesser = [](double a, double b) { return std::min(a, b); };
  std::vector<double> left(widths.size());
  std::vector<double> right(widths.size());
  std::inclusive_scan(widths.begin(), widths.end(), left.begin(), lesser);
  std::inclusive_scan(widths.rbegin(), widths.rend(), right.rbegin(), lesser);
  std::optional<std::size_t> first;
  double deepest = least_valley_depth;
  for (std::size_t i = stretch; i + stretch < widths.size(); ++i) {
    // Between two atoms there is no density to have a valley.
    const double side = std::max(left[i - stretch], right[i + stretch]);
    if (!(side > 0 && widths[i] > deepest * side)) continue;
    deepest = widths[i] / side;
    first = i;
  }
  if (!first) return {};
  const auto gap = [&](std::size_t i) { return sorted[i] - sorted[i - 1]; };
  std::size_t below = *first + 1;
  for (std::size_t i = below; i <= *first + stretch; ++i) below = gap(i) > gap(below) ? i : below;
  const double middle = std::midpoint(sorted[below - 1], sorted[below]);
  const double reach = overlap_in_valley * widths[*first] / 2;
  return Valley{below, {middle - reach, middle + reach}};
}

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

std::vector<Interval> basin_intervals(std::vector<double> sample, std::size_t count) {
  struct Basin {
    View sample;
    std::size_t count;
    Interval range;
  };
  std::ranges::sort(sample);
  std::vector<Interval> intervals;
  for (std::vector<Basin> basins{{sample, count, {}}}; !basins.empty();) {
    const auto [own, parts, range] = basins.back();
    basins.pop_back();
    if (const auto valley =
            parts > 1 ? deepest_valley(own, sample.size() / stretches + 1) : std::nullopt) {
      const auto [below, overlap] = *valley;
      const std::size_t lower =
          std::clamp<std::size_t>((parts * below + own.size() / 2) / own.size(), 1, parts - 1);
      basins.push_back({own.subspan(below), parts - lower, {overlap.lower, range.upper}});
      basins.push_back({own.first(below), lower, {range.lower, overlap.upper}});
      continue;
    }
    auto within = quantile_intervals({own.begin(), own.end()}, parts, usual_overlap / real(parts));
    within.front().lower = range.lower;
    within.back().upper = range.upper;
    intervals.insert(intervals.end(), within.begin(), within.end());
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
