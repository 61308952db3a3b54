// Where a further part would refine a cover whose overlaps weigh its parts poorly.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "cover/links.hpp"

namespace shingle::cover {

/// The smallest box about the given parts that are heavy; nothing if only one is. A light part is
/// left out, since chains that never came to it would not show that.
[[nodiscard]] std::optional<Box> span_of_heavy_parts(const Grid& grid, View masses);

[[nodiscard]] std::vector<std::size_t> given_parts_within(const Grid& grid, const Box& box);

/// Its link to the given part inside it that it has visited least. Chains that seldom cross a
/// bottleneck weigh the far side too lightly, and their errors do not show it.
[[nodiscard]] Link weakest_link_within(const Grid& grid, std::size_t span,
                                       std::span<const Link> visited);

/// The end of the part `from` that faces the part `to`: a box with about a fifth of the samples of
/// `from`, whose values on each axis are given. Nothing if no cut lies between them and `to`.
[[nodiscard]] std::optional<Box> subset_towards(Box from, const Box& to,
                                                std::vector<std::vector<double>> values);

}  // namespace shingle::cover
