// Draws the six parameters given the strengths.
#pragma once

#include "models/football/posterior.hpp"

namespace shingle::football {

/// `powers` has an element for each season.
void draw_rates(const Posterior& posterior, std::span<const Powers> powers, MutableView x,
                Rng& rng);

/// Draws eta and mu_promoted and then the two sigmas, or backwards.
void draw_dynamics(const Posterior& posterior, MutableView x, Rng& rng, bool backwards);

}  // namespace shingle::football
