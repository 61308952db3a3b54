// Looks for mass that a fit lacks. Tempering loses a mode that is much narrower than its
// surroundings, however heavy, since at high temperatures it holds almost no mass.
#pragma once

#include <shingle/result.hpp>

#include "samplers/population/probes.hpp"
#include "samplers/population/tempering.hpp"

namespace shingle::fit {

/// What it finds goes into the fit, and makes it look further. `effort` is in sweeps. At 0 it
/// begins with the leads among tempering's own draws.
[[nodiscard]] SearchEffort audit(Tempering& tempering, const Region& region, double effort,
                                 const Runner& run, Rng& rng);

}  // namespace shingle::fit
