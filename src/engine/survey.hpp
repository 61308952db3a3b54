// Lays out the cover: at once if the user gave it, else by way of pilot runs.
#pragma once

#include <span>

#include "engine/assess.hpp"

namespace shingle::engine {

/// Checks the cover that was asked for against the model, and starts the first chains.
void begin_cover(Crew& crew, RunState& state, const Options& options);

/// Refuses intervals that do not suit the model's support.
void check_grid(const Columns& columns, const Cover& cover);

/// Adds the chains' work to the run's, before they are replaced.
void retire_chains(Crew& crew, RunState& state);

/// Replaces the cover and all chains. Chain i tries starts[i] first. `firsts` is as in Setup.
void begin_epoch(Crew& crew, RunState& state, std::vector<Axis> axes, std::size_t chains,
                 std::vector<std::vector<double>> starts, std::vector<std::size_t> firsts = {});

/// The effective size that a pilot run needs.
[[nodiscard]] double pilot_size(const Options& options);

/// Uses a finished pilot run to start the next, or the chains of the final cover.
void continue_survey(Crew& crew, RunState& state, const Options& options,
                     std::span<const Ledger> ledgers);

/// Lays a tail cover afresh if it does not reach an event after the first `known_events`.
void extend_tail(Crew& crew, RunState& state, const Options& options, std::size_t known_events);

/// Splits the windows of a tail cover wherever a link is weak, and starts anew. False if there is
/// nothing to split.
bool narrow_tail(Crew& crew, RunState& state, const Options& options, const Assessment& assessment);

}  // namespace shingle::engine
