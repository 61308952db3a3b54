// Turns an assessment into the figures that users see.
#pragma once

#include <span>
#include <vector>

#include <shingle/result.hpp>

#include "engine/assess.hpp"

namespace shingle::engine {

/// Means, errors, standard deviations and effective sizes; the events come last.
[[nodiscard]] std::vector<Estimate> estimates_from(const Assessment& assessment,
                                                   const Columns& columns);

[[nodiscard]] std::vector<PartMass> masses_from(const Assessment& assessment, const Scene& scene,
                                                std::span<const Ledger> ledgers);

/// Gathers the draws, and adds what needs them: quantiles, R-hat and warnings about heavy tails.
void add_draws(Result& result, Crew& crew, const Assessment& assessment,
               std::span<const Ledger> ledgers);

}  // namespace shingle::engine
