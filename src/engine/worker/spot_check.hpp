// Learns from a few samples whether new data change what the model derives. Most often data enter
// the density alone, and a costly quantity need not be computed again.
#pragma once

#include "engine/worker/database.hpp"

namespace shingle::engine {

/// Of all chains together, if they are not very many.
inline constexpr std::int64_t most_spot_checks = 512;

/// For importance draws that keep their states.
[[nodiscard]] Rederived spot_check(const Database& database, const CoveredTarget& now,
                                   const CoveredTarget& next);

}  // namespace shingle::engine
