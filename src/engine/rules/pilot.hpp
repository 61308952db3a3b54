// Pilot runs: chains whose samples only serve to lay a cover.
#pragma once

#include "engine/rules/decide.hpp"

namespace shingle::engine {

/// The next round of a pilot run that needs so many samples, or for 0 just its warm-up. Empty once
/// it has them.
[[nodiscard]] std::optional<Decision> continue_pilot(const ControlState& state, Situation now,
                                                     double samples);

}  // namespace shingle::engine
