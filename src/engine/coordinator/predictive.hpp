// Where no samples are carried, a batch's predictive density is a ratio of two evidences.
#pragma once

#include "engine/coordinator/run.hpp"

namespace shingle::engine {

/// The present target's: the run's own, or else that of a short bridge if one can be built.
[[nodiscard]] std::optional<LogEvidence> evidence_of(Run& run);

/// Once the target has met its bound: finds the predictive density, if that waits for it.
void settle_predictive(Run& run);

}  // namespace shingle::engine
