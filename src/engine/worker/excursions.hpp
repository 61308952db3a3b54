// Chains that only look for a way to infinity, to tell whether an integral exists.
#pragma once

#include <optional>
#include <vector>

#include "engine/protocol/orders.hpp"
#include "engine/protocol/reports.hpp"
#include "engine/worker/database.hpp"
#include "search/runaway.hpp"

namespace shingle::engine {

/// A variable has a variance if the density times its square has an integral. This follows that
/// product outwards from the chain's farthest sample.
[[nodiscard]] TailFinding follow_tail(const CoveredTarget& target, const Database& database,
                                      const TailTrial& trial);

/// If the density itself has no integral, a point far out on the way that shows it.
[[nodiscard]] std::optional<std::vector<double>> drift_from(const CoveredTarget& target,
                                                            const kernels::Excursion& from);

}  // namespace shingle::engine
