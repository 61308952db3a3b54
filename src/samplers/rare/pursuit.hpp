// Finds and keeps up a route to each rare event, for the population sampler to draw by.
#pragma once

#include <functional>

#include "engine/coordinator/run.hpp"
#include "samplers/population/state.hpp"

namespace shingle::engine {

/// Finds routes to the events whose assessed probability is `rare`. False if there are none.
bool pursue_rare_events(Run& run, FitState& fit, const std::function<bool(double)>& rare);

/// Drops the routes, and the samples, if the target has moved too far from where they were found.
void review_routes(Run& run, FitState& fit);

[[nodiscard]] Design design_of(const RareState& rare, const Run& run);

}  // namespace shingle::engine
