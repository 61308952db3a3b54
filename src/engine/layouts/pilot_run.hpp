// For the layouts that place their cuts by the samples of a pilot run.
#pragma once

#include <vector>

#include "engine/layouts/layout.hpp"

namespace shingle::engine {

/// Fixed, so that the layout does not depend on the number of ranks.
inline constexpr std::size_t pilot_chains = 8;

/// For each of these parts, its states resampled systematically to equal weights. They are thinned
/// to about `most`.
[[nodiscard]] std::vector<Points> points_of_parts(const Survey& now,
                                                  std::span<const std::size_t> parts,
                                                  std::int64_t most);
/// All of the pilot's.
[[nodiscard]] Points pilot_points(const Survey& now);

/// `sign` times the variable at each point. One that is not finite is an InputError.
[[nodiscard]] std::vector<double> values_at(const Target& target, VariableIndex variable,
                                            double sign, const Points& points);

/// Starts for so many chains, evenly through the points. With no points they are empty.
[[nodiscard]] Points spread_over(const Points& points, std::size_t chains);

/// Each chain starts from one of the points in its part, if there is one.
[[nodiscard]] NewParts parts_along(const Survey& now, std::vector<Axis> axes, const Points& points,
                                   bool pilot);

}  // namespace shingle::engine
