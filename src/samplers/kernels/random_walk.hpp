#pragma once

#include "engine/worker/kernel.hpp"

namespace shingle::kernels {

/// Adaptive random-walk Metropolis. A proposal outside the part costs no density.
extern const General random_walk;

}  // namespace shingle::kernels
