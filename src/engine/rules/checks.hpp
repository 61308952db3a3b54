// What must hold, beyond the chains' mixing, for an error bar to mean anything.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "engine/protocol/state.hpp"
#include "engine/rules/assessment.hpp"
#include "model/estimands.hpp"

namespace shingle::engine {

/// The share of the posterior that so many effective samples may leave out, and their errors hold.
[[nodiscard]] double most_missed_mass(double samples);

/// Whether so many steps diverged that the region which they could not enter may move an estimate.
[[nodiscard]] bool too_divergent(std::int64_t divergences, double samples, double thin);

/// Whether these log densities are so large that rounding has taken the target's shape, or are all
/// the same stand-in for a density of zero.
[[nodiscard]] bool lost_to_rounding(View log_densities);

/// A parameter with real mass nearer its bound, or further out, than a double can be.
[[nodiscard]] std::optional<VariableIndex> beyond_reach(const Assessment& found);

/// Marks the estimates that have no error bar or need none, in an assessment that has its means.
[[nodiscard]] Assessment with_diagnostics(Assessment found, const Estimands& estimands,
                                          std::span<const TailCheck> checked);

/// The variables not yet checked whose tails may be too heavy for a variance, the heaviest first.
[[nodiscard]] std::vector<EstimateIndex> suspect_tails(const Assessment& found,
                                                       const Estimands& estimands,
                                                       std::span<const TailCheck> checked);

/// Of two log densities. Another processor, compiler or order of threads may round differently.
[[nodiscard]] bool same_but_for_rounding(double one, double other);

}  // namespace shingle::engine
