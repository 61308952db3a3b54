// Lays a cover over the modes, and keeps it fit as the target changes.
#pragma once

#include <functional>
#include <span>
#include <string>
#include <vector>

#include "engine/assess.hpp"

namespace shingle::engine {

/// Before the first sample of each target: follows the peaks, lets slight parts sleep and wakes
/// others, and searches if that is due. Changes nothing if `pause` says to stop.
void review_modes(Crew& crew, RunState& state, const Options& options,
                  std::span<const Ledger> ledgers, const std::function<bool()>& pause);

/// Once every mode's pilot has warmed up: moves the walls to fit what the pilots saw, and starts
/// anew.
void refine_modes(Crew& crew, RunState& state, const Options& options);

/// When a target has met its bound: notes the modes' true masses.
void note_masses(RunState& state, const Assessment& assessment, std::span<const Ledger> ledgers);

[[nodiscard]] std::vector<std::string> remark_on_search(const RunState& state);

}  // namespace shingle::engine
