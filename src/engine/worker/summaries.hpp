// The summaries that a worker makes of one chain's samples. Their sizes do not grow with the
// number of samples, except for collect().
#pragma once

#include "engine/worker/database.hpp"

namespace shingle::engine {

/// Leaves the counts and the trace to the chain. `chains` is the number in the part.
[[nodiscard]] Weights weigh(const Database& database, const CoveredTarget& target,
                            std::size_t chains);

[[nodiscard]] cover::Tally tally(const Database& database, const CoveredTarget& target, Scale scale,
                                 std::int64_t visit, const order::Measure& measure);

[[nodiscard]] BridgeSums bridge_sums(const Database& database, const CoveredTarget& target,
                                     Scale scale, double log_scale);

[[nodiscard]] Residuals residuals(const Database& database, const CoveredTarget& target,
                                  const order::Spread& order, std::size_t part);

[[nodiscard]] Samples collect(const Database& database, const CoveredTarget& target,
                              const order::Collect& order, std::size_t part,
                              std::span<const SamplePlace> divergent);

/// Whether the states, laid end to end, are not all the same.
[[nodiscard]] bool any_differ(View states, std::size_t dimension);

}  // namespace shingle::engine
