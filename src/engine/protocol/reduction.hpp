// Adds up the chains' reports on their way to rank 0. A part's chains are the leaves of a binary
// tree, and a report is only ever added to its sibling, so no sum depends on which rank made it.
#pragma once

#include "engine/protocol/reports.hpp"

namespace shingle::engine {

/// Puts the reports in chain order, and adds up those that can be.
void reduce(std::vector<ChainReport>& reports);

/// Takes in the reply of later ranks. The reports are yet to be reduced.
void join(Reply& reply, Reply later);

}  // namespace shingle::engine
