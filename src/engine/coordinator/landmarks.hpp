// Finds the places where a change to the model or its data would show, though it showed at no
// sample.
#pragma once

#include "engine/coordinator/run.hpp"

namespace shingle::engine {

/// Unless the present target has them, or a replay is only passing through it.
void mark_far_points(Run& run);

/// With the walls and jumps beside the present samples.
[[nodiscard]] Landmarks with_edges(Run& run);

/// What the staged target gives at the present one's refused points, if it refuses them too. Empty
/// if it lets one of them back in, since no weight takes samples there.
[[nodiscard]] std::optional<std::vector<Evaluation>> still_refused(Run& run);

}  // namespace shingle::engine
