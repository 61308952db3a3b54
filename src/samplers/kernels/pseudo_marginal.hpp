#pragma once

#include "engine/worker/kernel.hpp"

namespace shingle::kernels {

/// For an estimated likelihood. With no number of particles, warm-up chooses one.
extern const General pseudo_marginal;

}  // namespace shingle::kernels
