// Whether divergent steps put the estimates in doubt.
#pragma once

#include "engine/protocol/chain_state.hpp"

namespace shingle::engine {

/// Whether, beyond the `excused` work, so many steps diverged that part of the posterior may have
/// been missed.
[[nodiscard]] bool too_divergent(const Counts& counts, const Counts& excused);

/// The work to excuse from the next target on.
[[nodiscard]] Counts excused_after_target(const Counts& counts, const Counts& excused);

}  // namespace shingle::engine
