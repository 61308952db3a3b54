// The log predictive density of each batch, and their running sum.
#pragma once

#include <optional>
#include <span>

#include "cover/grid.hpp"
#include "engine/protocol/carry_state.hpp"
#include "engine/protocol/reports.hpp"

namespace shingle::engine {

/// The log of the mean factor by which a batch multiplied the weights.
struct MeanGain {
  LogEvidence figure;
  std::vector<double> chain_terms;
};

/// The effective size that the part is left with, over what it had.
[[nodiscard]] double efficiency_of(std::span<const Gains> chains);

/// For one part, or for parts that overlap. Empty if too few samples bear it.
[[nodiscard]] std::optional<MeanGain> mean_gain(const cover::Grid& grid,
                                                std::span<const std::vector<Gains>> parts);

/// Each sets the batch's density, and adds it to the sum.
[[nodiscard]] CarryState with_gain(CarryState state, const MeanGain& gain, std::size_t parts,
                                   std::int64_t epoch);
/// From the evidence of the present target. Without that or the last one's, the density is not
/// known.
[[nodiscard]] CarryState with_evidence(CarryState state, std::optional<LogEvidence> evidence);

[[nodiscard]] double error_of(const PredictiveSum& sum);

}  // namespace shingle::engine
