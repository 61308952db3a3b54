// The emulating sampler's calls of the model.
#pragma once

#include "engine/coordinator/run.hpp"
#include "samplers/stand_in/state.hpp"

namespace shingle::engine {

/// Makes those that are due. False if none are.
bool call_model(Run& run, StandInState& state);

}  // namespace shingle::engine
