// A worker's part in single calls of the model.
#pragma once

#include "engine/protocol/calls.hpp"
#include "engine/worker/covered_target.hpp"

namespace shingle::engine {

/// What the model throws goes into the answer, since only the coordinator knows whether it matters.
/// A random quantity has a stream of the point's own, so any rank gets the same at any time.
[[nodiscard]] Answer answer(const CoveredTarget& target, const Question& question);

[[nodiscard]] std::uint64_t key_of(const Question& question);

/// As for a question, but with an estimate of the likelihood added, and nothing derived.
[[nodiscard]] Answer whole_density(const CoveredTarget& target, View x, Rng rng);

}  // namespace shingle::engine
