// Gathers from the workers what the rules of control/mixing and control/errors judge.
#pragma once

#include "engine/coordinator/run.hpp"

namespace shingle::engine {

/// Changes nothing, so that asking again gives the same figures. `with_masses` adds the parts'
/// masses to the estimates; some ways to weigh the parts always do.
[[nodiscard]] Assessment assess(Run& run, bool with_masses);

}  // namespace shingle::engine
