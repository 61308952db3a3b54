// Finds and keeps up a route to each rare event, for the population sampler to draw by.
#pragma once

#include <functional>

#include "engine/coordinator/run.hpp"
#include "samplers/population/free_calls.hpp"
#include "samplers/population/state.hpp"

namespace shingle::engine {

/// Negative in the event. Where that is undefined it may hold, so it is sought there too.
[[nodiscard]] double margin_of(const LimitState& limit_state, const Target& target, View x,
                               View quantities);

/// The one in whose normals the routes are.
void fit_transport(FitState& fit, FreeCalls& calls, Rng& rng);
/// For the events at these places. The fit must have that transport map.
void add_pursuits(FitState& fit, std::span<const std::size_t> events, const CoveredTarget& target,
                  FreeCalls& calls, Rng& rng);

/// Finds routes to the events whose assessed probability is `rare`. False if there are none.
bool pursue_rare_events(Run& run, FitState& fit, const std::function<bool(double)>& rare);

/// Drops the routes, and the samples, if the target has moved too far from where they were found.
void review_routes(Run& run, FitState& fit);

[[nodiscard]] Design design_of(const RareState& rare, const Run& run);

}  // namespace shingle::engine
