// Whether the chains have crossed the overlaps often enough to weigh the parts.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "cover/tally.hpp"

namespace shingle::cover {

/// With fewer visits than this the error of a mass ratio is not normal, nor well estimated.
inline constexpr double visits_for_a_link = 30;

using Link = Overlap;

/// Every ordered pair of parts with at least one visit.
[[nodiscard]] std::vector<Link> visited_links(const Grid& grid, std::span<const Tally> tallies);

/// The overlaps with under `least_visits` that keep the parts from all reaching each other.
[[nodiscard]] std::vector<Link> missing_links(const Grid& grid, std::span<const Link> visited,
                                              double least_visits);

}  // namespace shingle::cover
