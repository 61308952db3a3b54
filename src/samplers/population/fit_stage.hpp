// The population sampler's warm-up, and its draws.
#pragma once

#include "engine/coordinator/run.hpp"
#include "samplers/population/state.hpp"

namespace shingle::engine {

/// Uneven weights bring so many new fits of one target. Each has twice the points of the last, and
/// more local moves.
inline constexpr std::int64_t refits_for_weights = 3;

/// Whether the run's options can have a rare event sought out.
[[nodiscard]] bool may_pursue(const Run& run);

[[nodiscard]] inline double search_effort(const Run& run) {
  return run.options().search.value_or(1);
}

/// Its calls stay in the cache. False if the target seems to have no integral, a deep funnel, or no
/// density to sample by.
[[nodiscard]] bool refit_proposal(Run& run, FitState& state);

/// Optimises from the heaviest draw, if that is new and heavier than the fit can explain.
[[nodiscard]] bool shows_new_mass(Run& run, FitState& fit);

/// As Sampler::draw().
bool draw_layers(Run& run, FitState& state);

}  // namespace shingle::engine
