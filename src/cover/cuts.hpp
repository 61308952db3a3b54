// Lays out covers from pilot samples.
#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include <shingle/types.hpp>

namespace shingle::cover {

/// Factorises `parts` over `axes` as evenly as it can, the largest factor first.
[[nodiscard]] std::vector<std::size_t> disperse(std::size_t parts, std::size_t axes);

/// Hallgren and Koski's Algorithm 4 on one axis: intervals of equal probability whose overlaps
/// each have probability `overlap`. Ties in the sample can leave fewer than `count`.
[[nodiscard]] std::vector<Interval> quantile_intervals(std::vector<double> sample,
                                                       std::size_t count, double overlap);

/// The same with overlaps of half a part's probability, but that a deep valley in the sample gets a
/// cut of its own, which the parts beside it hardly cross.
[[nodiscard]] std::vector<Interval> basin_intervals(std::vector<double> sample, std::size_t count);

// The functions below treat an upper tail. A lower tail is its mirror image.

/// From a sample of the target above `last_cut`, the next cut towards `threshold`: one that about a
/// fifth of the sample reaches. Nothing if no value lies beyond the last cut.
[[nodiscard]] std::optional<double> next_cut(std::vector<double> sample, double last_cut,
                                             double threshold);

/// Windows that each span two gaps between the rising `cuts`, so that neighbours share one gap.
/// Window i + 1 starts at cut i.
[[nodiscard]] std::vector<Interval> tail_windows(const std::vector<double>& cuts);

}  // namespace shingle::cover
