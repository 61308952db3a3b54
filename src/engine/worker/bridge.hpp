// A bridge weighs each part against a reference density of its own, so that parts need not overlap.
#pragma once

#include "engine/worker/database.hpp"

namespace shingle::engine {

/// On a worker: pairs a block's samples with draws from the reference, unless that has been done.
void bridge_block(HeldBlock& held, const CoveredTarget& target, const Region& region,
                  const Goal& goal, std::size_t chain);

}  // namespace shingle::engine
