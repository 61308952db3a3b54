#include "engine/control/divergences.hpp"

namespace shingle::engine {
namespace {

// So few can come from one visit to a far tail.
constexpr std::int64_t few_divergences = 10;
// Past one step in so many, the region that chains cannot enter is likely to move an estimate.
constexpr std::int64_t steps_per_divergence = 100;
// Earlier targets' steps count until there are so many, so that they cannot dilute a later
// target's.
constexpr std::int64_t steps_to_judge_by = 10'000;

}  // namespace

bool too_divergent(const Counts& counts, const Counts& excused) {
  const std::int64_t divergences = counts.divergences - excused.divergences;
  return divergences > few_divergences &&
         steps_per_divergence * divergences > counts.sampling_steps - excused.sampling_steps;
}

Counts excused_after_target(const Counts& counts, const Counts& excused) {
  const bool judged = counts.sampling_steps >= excused.sampling_steps + steps_to_judge_by;
  return judged || too_divergent(counts, excused) ? counts : excused;
}

}  // namespace shingle::engine
