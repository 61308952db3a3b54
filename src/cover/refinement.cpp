#include "cover/refinement.hpp"

#include <algorithm>

#include "cover/cuts.hpp"

namespace shingle::cover {
namespace {

// Of the heaviest part's mass.
constexpr double least_heavy_share = 0.1;

}  // namespace

std::optional<Box> span_of_heavy_parts(const Grid& grid, View masses) {
  masses = masses.first(grid.given_parts());
  const double least = least_heavy_share * std::ranges::max(masses);
  Box span(grid.axes().size(), {infinity, -infinity});
  std::size_t heavy = 0;
  for (std::size_t k = 0; k < masses.size(); ++k) {
    if (masses[k] < least) continue;
    ++heavy;
    for (std::size_t a = 0; a < span.size(); ++a) {
      span[a] = {std::min(span[a].lower, grid.interval(k, a).lower),
                 std::max(span[a].upper, grid.interval(k, a).upper)};
    }
  }
  return heavy > 1 ? std::optional(span) : std::nullopt;
}

std::vector<std::size_t> given_parts_within(const Grid& grid, const Box& box) {
  std::vector<std::size_t> parts;
  for (std::size_t k = 0; k < grid.given_parts(); ++k) {
    if (encloses(box, grid.box(k))) parts.push_back(k);
  }
  return parts;
}

Link weakest_link_within(const Grid& grid, std::size_t span, std::span<const Link> visited) {
  std::vector<Link> links;
  for (const std::size_t k : given_parts_within(grid, grid.box(span))) links.push_back({span, k});
  for (const Link& link : visited) {
    if (link.from != span) continue;
    const auto place = std::ranges::find(links, link.to, &Link::to);
    if (place != links.end()) *place = link;
  }
  return std::ranges::min(links, {}, &Link::visits);
}

std::optional<Box> subset_towards(Box from, const Box& to,
                                  std::vector<std::vector<double>> values) {
  // The cut goes across the axis, and on the side, that keeps most samples out of `to`.
  std::size_t axis = 0;
  bool upwards = true;
  std::ptrdiff_t most = 0;
  for (std::size_t a = 0; a < to.size(); ++a) {
    const auto below = std::ranges::count_if(values[a], [&](double v) { return v < to[a].lower; });
    const auto above = std::ranges::count_if(values[a], [&](double v) { return v > to[a].upper; });
    if (std::max(below, above) <= most) continue;
    most = std::max(below, above);
    axis = a;
    upwards = below >= above;
  }
  if (most == 0) return {};
  std::vector<double>& sample = values[axis];
  if (!upwards) std::ranges::transform(sample, sample.begin(), std::negate());
  const double goal = upwards ? to[axis].lower : -to[axis].upper;
  const double lowest = std::ranges::min(sample);
  const std::optional<double> cut = next_cut(std::move(sample), lowest, goal);
  if (!cut || *cut >= goal) return {};
  (upwards ? from[axis].lower : from[axis].upper) = upwards ? *cut : -*cut;
  return from;
}

}  // namespace shingle::cover
