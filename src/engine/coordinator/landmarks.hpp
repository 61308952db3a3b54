// Finds the places where a change to the model or its data would show, though it showed at no
// sample.
#pragma once

#include "engine/coordinator/run.hpp"

namespace shingle::engine {

/// Unless the present target has them, or a replay is only passing through it.
void mark_far_points(Run& run);

/// With the walls and jumps beside the present samples.
[[nodiscard]] Landmarks with_edges(Run& run, Counts& spent);

/// Those past the known walls, or else some of these others.
[[nodiscard]] std::vector<kernels::Evaluation> refused_points(
    const RunState& state, std::span<const kernels::Evaluation> others);

/// What the staged target gives at the present one's refused points, if it refuses them too. Empty
/// if it lets one of them back in, since no weight takes samples there.
[[nodiscard]] std::optional<std::vector<kernels::Evaluation>> still_refused(Run& run,
                                                                            Counts& spent);

}  // namespace shingle::engine
