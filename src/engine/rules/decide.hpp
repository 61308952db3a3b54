// Lau and Gandy's control rule, part by part: whether the bound is met, and if not, what next.
#pragma once

#include <optional>

#include "engine/protocol/state.hpp"
#include "engine/rules/bounds.hpp"
#include "engine/rules/ending.hpp"
#include "engine/rules/situation.hpp"

namespace shingle::engine {

struct Decision {
  /// With new goals if the run goes on. A run that stops short keeps the state that it had.
  ControlState state;
  std::optional<Ending> ending = {};
};

/// Whether the samples would do for the default bounds, whatever the user's are. Fewer may not yet
/// show what the checks look for.
[[nodiscard]] bool enough_for_checks(const ControlState& state, const Situation& now,
                                     const Assessment& assessment, const ErrorRatios& by_default);

[[nodiscard]] Decision decide(const ControlState& state, const Situation& now,
                              const Assessment& assessment, const ErrorRatios& errors);

}  // namespace shingle::engine
