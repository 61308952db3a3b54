// Moves a population by local steps, which work however poorly a proposal fits.
#pragma once

#include "samplers/population/candidates.hpp"
#include "search/task.hpp"

namespace shingle::fit {

struct Moved {
  /// The particles, each time that they had mostly forgotten where they were.
  Evaluated states;
  /// One that had not moved by then is counted again.
  Column counts;
  /// As tuned on the way.
  double stride = 0;
  double calls = 0;
};

struct MoveGoal {
  double beta = 1;
  /// It ends at whichever of these it reaches first.
  double states = 0;
  double calls = 0;
};

/// Metropolis steps on reference^(1 - beta) * target^beta.
[[nodiscard]] Moved move_particles(Evaluated particles, Proposal shape, const Proposal& reference,
                                   const MoveGoal& goal, const Runner& run, Rng& rng);

}  // namespace shingle::fit
