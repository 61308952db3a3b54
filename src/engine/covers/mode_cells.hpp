// Draws the walls between modes, and says what each mode's part needs.
#pragma once

#include <span>
#include <vector>

#include "engine/covers/cover.hpp"

namespace shingle::engine {

/// Log shares of the heaviest mode. One that has no samples gets some again over the first; the gap
/// between them keeps it from flickering.
inline constexpr double waking_share = -13.8;
inline constexpr double sleeping_share = -16.1;

/// `before` are the parts as they were, if they stay. Under a `relative_bound` on a rare event any
/// mass can matter.
[[nodiscard]] std::vector<Needs> needs_of_modes(std::span<const Mode> modes, std::size_t parts,
                                                std::span<const PartState> before,
                                                bool relative_bound);

/// Parts for the modes that a search has just `found`: a pilot run's, if there are several.
[[nodiscard]] CoverPlan first_cells(const Survey& now, ModesState state, std::vector<Mode> found,
                                    Counts spent);

/// Moves the walls to fit what the pilot run saw.
[[nodiscard]] CoverPlan fitted_cells(const Survey& now, ModesState state);

}  // namespace shingle::engine
