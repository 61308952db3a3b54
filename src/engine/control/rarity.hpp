// The rules for events that are too rare for plain samples, or that are not defined everywhere.
#pragma once

#include "engine/control/assessment.hpp"
#include "engine/control/ledger.hpp"
#include "engine/protocol/rare_state.hpp"
#include "engine/target/estimands.hpp"

namespace shingle::engine {

/// Of all draws, for the rare events' blends in equal parts.
inline constexpr double share_of_blends = 0.5;
/// A pursued event's error can only be measured once it is this small a share of it.
inline constexpr double loosest_relative_bound = 0.15;

/// Whether a search costs less than the plain samples that this relative bound would take.
[[nodiscard]] bool worth_pursuit(double probability, double relative_bound);

[[nodiscard]] std::size_t blends_in(const RareState& rare);

/// Fewer could look precise, and have missed the draws that weigh most.
[[nodiscard]] std::int64_t least_draws(const RareState& rare, std::size_t chains);

/// The pursued events whose draws can be trusted to show their own scatter.
[[nodiscard]] std::vector<EstimateIndex> weighed_events(const RareState& rare,
                                                        const Assessment& found,
                                                        const Estimands& estimands);

/// Trades an event's error for an upper bound, if its pursuit failed or it is too often undefined.
[[nodiscard]] Assessment with_upper_bounds(Assessment found, const Estimands& estimands,
                                           const RareState& rare, const Ledger& ledger);

}  // namespace shingle::engine
