// Gathers from the workers what the rules of control/mixing and control/errors judge.
#pragma once

#include "engine/coordinator/run.hpp"

namespace shingle::engine {

/// Changes nothing, so that asking again gives the same figures. A `closing` one has the parts'
/// masses among its estimates, and does without any added part that has no samples yet.
[[nodiscard]] Assessment assess(Run& run, bool closing);

/// For each reported variable, the share of the mass that is at or under its threshold, with the
/// error of that. The run's own assessment must be certain.
[[nodiscard]] Assessment assess_shares_below(Run& run, std::vector<double> thresholds);

}  // namespace shingle::engine
