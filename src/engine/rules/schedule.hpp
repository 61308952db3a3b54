// Turns the sizes that the parts want into goals for their chains.
#pragma once

#include <optional>

#include "engine/protocol/state.hpp"
#include "engine/rules/situation.hpp"

namespace shingle::engine {

/// Goals that bring each part to the effective size wanted, after whatever warm-up or burn-in it
/// needs. A part that wants 0 rests. Empty if the budget or the ceiling leaves room for nothing.
[[nodiscard]] std::optional<ControlState> schedule(const ControlState& state, const Situation& now,
                                                   View wanted);

}  // namespace shingle::engine
