#pragma once

#include "engine/worker/kernel.hpp"

namespace shingle::kernels {

/// The no-U-turn sampler. Walls along a parameter are transformed away or reflect it; any other
/// wall ends the trajectory that meets it.
extern const General nuts;

}  // namespace shingle::kernels
