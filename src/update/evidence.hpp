// A target's evidence from a few hundred calls, for a batch that no sample could be carried over.
#pragma once

#include <optional>

#include <shingle/result.hpp>
#include <shingle/rng.hpp>

#include "update/targets.hpp"

namespace shingle::carry {

/// By a bridge to a Student density. `points` are weighted samples, each chain's together. Empty if
/// the bridge is too weak to have an error.
[[nodiscard]] std::optional<LogEvidence> bridged_evidence(const Density& density,
                                                          const Matrix& points, View weights,
                                                          View periods, Rng& rng);

}  // namespace shingle::carry
