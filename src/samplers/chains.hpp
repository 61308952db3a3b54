// The sampler of any Kernel: its chains take their own steps, and warm up in windows.
#pragma once

#include "engine/coordinator/sampler.hpp"

namespace shingle::engine {

[[nodiscard]] std::unique_ptr<Sampler> chain_sampler();

}  // namespace shingle::engine
