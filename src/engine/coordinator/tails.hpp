// Finds out whether the variables that look heavy-tailed have a variance.
#pragma once

#include <vector>

#include "engine/coordinator/run.hpp"

namespace shingle::engine {

/// Follows each suspect's tail by the density, where that is possible, and notes the findings in
/// the run. Says whether to assess again.
bool follow_tails(Run& run);

/// The same for the other suspects, by their samples. Those say less, so they are asked only once
/// they are as many as the bound calls for.
bool fit_tails(Run& run);

}  // namespace shingle::engine
