// Where and how often the pursued events happen.
#pragma once

#include "engine/coordinator/run.hpp"
#include "samplers/rare/state.hpp"

namespace shingle::engine {

/// The first one's levels also take the place of the run's one part, as a tail cover has its
/// windows.
void add_rare_events(Result& result, const Run& run, const RareState& rare);

}  // namespace shingle::engine
