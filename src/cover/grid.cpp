#include "cover/grid.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/text.hpp"

namespace shingle::cover {
namespace {

std::string show(Interval interval) {
  return fmt::format("{:.6g}:{:.6g}", interval.lower, interval.upper);
}

}  // namespace

bool encloses(const Box& outer, const Box& inner) {
  return std::ranges::equal(outer, inner, [](Interval wide, Interval narrow) {
    return wide.lower <= narrow.lower && narrow.upper <= wide.upper;
  });
}

Grid::Grid(std::vector<Axis> axes, std::vector<Box> added)
    : axes_(std::move(axes)),
      added_(std::move(added)),
      ends_(axes_.size()),
      strides_(axes_.size()) {
  for (std::size_t a = axes_.size(); a-- > 0;) {
    strides_[a] = given_;
    given_ *= axes_[a].intervals.size();
    if (given_ == 0 || given_ > most_parts || axes_.size() > most_axes) {
      throw InputError(fmt::format("--cover: a cover has 1 to {} parts along at most {} axes",
                                   most_parts, most_axes));
    }
    for (const Interval& interval : axes_[a].intervals) {
      ends_[a].insert(ends_[a].end(), {interval.lower, interval.upper});
    }
    for (const Box& box : added_) ends_[a].insert(ends_[a].end(), {box[a].lower, box[a].upper});
    std::ranges::sort(ends_[a]);
    ends_[a].erase(std::unique(ends_[a].begin(), ends_[a].end()), ends_[a].end());
  }
}

Interval Grid::interval(std::size_t part, std::size_t axis) const {
  if (part >= given_) return added_[part - given_][axis];
  const auto& intervals = axes_[axis].intervals;
  return intervals[part / strides_[axis] % intervals.size()];
}

Box Grid::box(std::size_t part) const {
  Box intervals(axes_.size());
  for (std::size_t a = 0; a < axes_.size(); ++a) intervals[a] = interval(part, a);
  return intervals;
}

std::optional<std::size_t> Grid::parent(std::size_t part) const {
  for (std::size_t k = 0; part >= given_ && k < given_; ++k) {
    if (encloses(box(k), box(part))) return k;
  }
  return {};
}

std::string Grid::name(std::size_t part) const {
  std::vector<std::string> pieces;
  for (std::size_t a = 0; a < axes_.size(); ++a) {
    pieces.push_back(axes_[a].name + "=" + show(interval(part, a)));
  }
  return pieces.empty() ? "all" : fmt::format("{}", fmt::join(pieces, " "));
}

bool Grid::touch(std::size_t one, std::size_t other) const {
  for (std::size_t a = 0; a < axes_.size(); ++a) {
    const Interval first = interval(one, a);
    const Interval second = interval(other, a);
    if (first.upper < second.lower || second.upper < first.lower) return false;
  }
  return true;
}

// The ends themselves are the odd segments, since on a discrete axis they have mass.
std::size_t Grid::segment(std::size_t axis, double value) const {
  const auto& ends = ends_[axis];
  const auto above = std::ranges::lower_bound(ends, value);
  const bool on_end = above != ends.end() && *above == value;
  return 2 * static_cast<std::size_t>(above - ends.begin()) + (on_end ? 1 : 0);
}

Cell Grid::cell(View values) const {
  Cell cell = 0;
  for (std::size_t a = 0; a < axes_.size(); ++a) {
    cell = cell * (2 * ends_[a].size() + 1) + segment(a, values[a]);
  }
  return cell;
}

std::vector<std::size_t> Grid::members(Cell cell) const {
  std::vector<std::size_t> parts{0};
  Box extent(axes_.size());
  for (std::size_t a = axes_.size(); a-- > 0;) {
    const std::size_t segments = 2 * ends_[a].size() + 1;
    const std::size_t here = cell % segments;
    cell /= segments;
    const double lowest = here == 0 ? -infinity : ends_[a][(here - 1) / 2];
    const double highest = here + 1 == segments ? infinity : ends_[a][here / 2];
    extent[a] = {lowest, highest};
    std::vector<std::size_t> wider;
    for (std::size_t i = 0; i < axes_[a].intervals.size(); ++i) {
      const Interval& interval = axes_[a].intervals[i];
      if (!interval.contains(lowest) || !interval.contains(highest)) continue;
      for (const std::size_t part : parts) wider.push_back(i * strides_[a] + part);
    }
    parts = std::move(wider);
  }
  for (std::size_t k = 0; k < added_.size(); ++k) {
    if (encloses(added_[k], extent)) parts.push_back(given_ + k);
  }
  return parts;
}

void check_axis(const Axis& axis, Interval support, bool integer, bool needs_links) {
  const auto refuse = [&](const std::string& cause) {
    return InputError(fmt::format("--cover on {}: {}", io::quote(axis.name), cause));
  };
  // Widening each integer to the unit interval about it lets one rule serve both kinds of axis.
  const auto extent = [&](Interval interval) {
    interval = {std::max(interval.lower, support.lower), std::min(interval.upper, support.upper)};
    return integer ? Interval{std::ceil(interval.lower) - 0.5, std::floor(interval.upper) + 0.5}
                   : interval;
  };
  std::vector<Interval> sorted = axis.intervals;
  std::ranges::sort(sorted, {}, &Interval::lower);
  const auto gap = [&](double from, double to) {
    const double inset = integer ? 0.5 : 0;
    return refuse(fmt::format("no part covers {}, where the model has support",
                              show({from + inset, to - inset})));
  };
  double reached = extent(support).lower;
  const Interval* furthest = nullptr;
  for (const Interval& interval : sorted) {
    const Interval covered = extent(interval);
    if (!(covered.lower < covered.upper)) {
      throw refuse(
          fmt::format("the part {} holds none of the support {}", show(interval), show(support)));
    }
    if (covered.lower > reached) throw gap(reached, covered.lower);
    if (needs_links && furthest != nullptr && covered.lower == reached) {
      throw refuse(
          fmt::format("the cover is not connected: {} and {} do not overlap. Widen one of "
                      "them, or pass --bridge or --masses",
                      show(*furthest), show(interval)));
    }
    if (covered.upper > reached) {
      reached = covered.upper;
      furthest = &interval;
    }
  }
  if (reached < extent(support).upper) throw gap(reached, extent(support).upper);
}

}  // namespace shingle::cover
