// The decision of each round: a pure function from the state and the reports to the next goals.
#pragma once

#include <span>
#include <string>
#include <vector>

#include <shingle/result.hpp>

#include "engine/bounds.hpp"
#include "engine/capacity.hpp"

namespace shingle::engine {

struct Situation {
  const Options& options;
  const Scene& scene;
  std::span<const Ledger> ledgers;
  std::int64_t steps_left;
};

struct Decision {
  /// `running` means that the state has new goals.
  Status status = Status::running;
  std::vector<std::string> reasons = {};
};

/// Lau and Gandy's control rule, part by part. The state changes only if the run goes on or the
/// bound is met.
[[nodiscard]] Decision decide(RunState& state, const Situation& now, const Assessment& assessment,
                              const Standing& standing);

/// Sets goals that bring each part to the effective size wanted, after whatever warm-up or burn-in
/// it needs. A part that wants 0 rests. False, with the state as it was, if the step budget or the
/// ceiling leaves room for nothing.
[[nodiscard]] bool schedule(RunState& state, const Situation& now, View wanted);

/// The evaluations that each part's samples will have taken when sampling pauses.
[[nodiscard]] std::vector<double> work_needed(const RunState& state, const Situation& now,
                                              const Assessment& assessment,
                                              const Standing& standing);

[[nodiscard]] Decision out_of_steps(const Options& options);

}  // namespace shingle::engine
