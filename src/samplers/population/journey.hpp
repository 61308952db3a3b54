// What a population is given, on its way to a target.
#pragma once

#include <functional>

#include "math/mixtures/cloud.hpp"
#include "samplers/population/proposal.hpp"
#include "search/task.hpp"

namespace shingle::fit {

/// The draws in a step.
struct Batches {
  /// Enough to fit by.
  std::size_t awaited = 0;
  /// These count only from the next step on, and keep ranks busy while slow calls are awaited.
  std::size_t deferred = 0;
};

struct Journey {
  /// Where tempering begins, and the peaks that are known by then.
  Proposal reference;
  std::vector<Peak> peaks;
  Batches batches;
  Runner run;
  /// Names points that a task will surely ask for, but not in the next run. Ranks that the run
  /// leaves idle begin on them.
  std::function<void(View points)> foretell;
  /// After each step: the points so far, weighted for the target as well as they can be.
  std::function<void(const Cloud&)> show;
  /// So many times the usual number of points.
  double care = 1;
  /// A fit that spreads further than this in any coordinate has run away.
  double reach = infinity;
};

}  // namespace shingle::fit
