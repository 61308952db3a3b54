#pragma once

#include "engine/protocol/orders.hpp"
#include "engine/protocol/reports.hpp"
#include "engine/worker/covered_target.hpp"

namespace shingle::engine {

/// At every `ranks`-th point, from the one at `rank`. After a signal it stops short.
[[nodiscard]] Probed probe(const CoveredTarget& target, const order::Probe& order, std::size_t rank,
                           std::size_t ranks);

}  // namespace shingle::engine
