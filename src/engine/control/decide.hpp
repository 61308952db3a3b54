// Lau and Gandy's control rule, part by part: whether the bound is met, and if not, what next.
#pragma once

#include <optional>

#include "engine/control/bounds.hpp"
#include "engine/control/ending.hpp"
#include "engine/control/situation.hpp"
#include "engine/protocol/state.hpp"

namespace shingle::engine {

struct Decision {
  /// With new goals if the run goes on. A run that stops short keeps the state that it had.
  ControlState state;
  std::optional<Ending> ending = {};
};

[[nodiscard]] Decision decide(const ControlState& state, const Situation& now,
                              const Assessment& assessment, const ErrorRatios& errors);

}  // namespace shingle::engine
