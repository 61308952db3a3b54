// Which of a part's samples go on to the next target.
#pragma once

#include "engine/protocol/state.hpp"
#include "engine/rules/bounds.hpp"
#include "engine/rules/ledger.hpp"
#include "update/trial.hpp"

namespace shingle::engine {

/// How many samples a trial may take.
[[nodiscard]] std::size_t samples_to_spare(const Ledger& ledger);

/// The stride at which a part gives at least so many unweighted samples.
[[nodiscard]] std::int64_t stride_for(std::size_t points, const Ledger& ledger);

/// Adds the plan's gains in the tails to those of the batches before, for each target that the part
/// has samples of. The result is in the new space.
[[nodiscard]] std::vector<Exposure> exposed(std::span<const Exposure> before, const Goal& goal,
                                            const carry::Match& match, const carry::Plan& plan);

/// The first layer that is newer than all whose tails have gained too much.
[[nodiscard]] std::int64_t first_kept(const Goal& goal, std::span<const Exposure> exposures);

/// Each sample costs a call, so of a part whose samples depend on each other only one in so many is
/// carried, if the bound should hold all the same. `efficiency` is that of the new weights.
[[nodiscard]] std::int64_t thinning_for(const Assessment& found, const ErrorRatios& errors,
                                        const Ledger& ledger, double efficiency);

/// Whether moves have changed the target's shape by so much that the kernels need a new tuning.
[[nodiscard]] bool outgrows_tuning(double reshaping);

}  // namespace shingle::engine
