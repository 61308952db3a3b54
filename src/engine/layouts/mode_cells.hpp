// Draws the walls between modes, and says what each mode's part needs.
#pragma once

#include <span>
#include <vector>

#include "engine/layouts/layout.hpp"

namespace shingle::engine {

/// Log shares of the heaviest mode. Under the first, one gets no samples unless it proves to
/// matter; under the second its chains need not agree, and it is no reason to lay the cover again.
inline constexpr double faint_share = -9.2;
inline constexpr double slender_share = -6.9;

/// `before` are the parts as they were, if they stay. Under a `relative_bound` on a rare event any
/// mass can matter.
[[nodiscard]] std::vector<Needs> needs_of_modes(std::span<const Mode> modes, std::size_t parts,
                                                std::span<const PartState> before,
                                                bool relative_bound);

/// Parts for the modes that a search has just `found`: a pilot run's, if there are several.
[[nodiscard]] CoverPlan first_cells(const Survey& now, ModesState state, std::vector<Mode> found,
                                    bool relative_bound);

/// Moves the walls to fit what the pilot run saw.
[[nodiscard]] CoverPlan fitted_cells(const Survey& now, ModesState state);

}  // namespace shingle::engine
