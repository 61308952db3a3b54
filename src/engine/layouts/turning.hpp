// How a cover that was left to the target turns into another kind.
#pragma once

#include "engine/layouts/layout.hpp"

namespace shingle::engine {

/// Tempering's moves use no gradient, so past this they fall behind chains that do.
inline constexpr std::size_t most_tempered_dimensions = 32;

/// A `modes` or a `temperature` cover takes over, with the modes in this state.
[[nodiscard]] CoverPlan turned_to(Cover::Kind kind, CoverState state, std::string_view reason);

/// Whether that does better than a part for each mode, if the modes are not all normal.
[[nodiscard]] bool suits_temperature(const Survey& now);

/// A temperature cover, if no walls could be drawn between these modes.
[[nodiscard]] std::optional<CoverPlan> if_tangled(const Survey& now, std::span<const Mode> modes);

}  // namespace shingle::engine
