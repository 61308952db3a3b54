#pragma once

#include "engine/worker/kernel.hpp"

namespace shingle::kernels {

/// Metropolis within Gibbs, for a model with integers. A step moves each integer alone, some in
/// pairs, then the reals (by NUTS if there is a gradient), and then everything at once.
extern const General gibbs;

}  // namespace shingle::kernels
