#pragma once

#include <memory>

#include <shingle/kernel.hpp>

#include "models/football/sketch.hpp"

namespace shingle::football {

/// Updates everything in each step: team by team, the parameters given the strengths, and the
/// parameters with the strengths carried along.
[[nodiscard]] std::unique_ptr<Kernel> path_kernel(const Posterior& posterior, const Sketch& sketch);

/// Lau and Gandy's random-walk sampler, which moves one season or one pair of parameters a step.
[[nodiscard]] std::unique_ptr<Kernel> paper_kernel(const Posterior& posterior);

}  // namespace shingle::football
