// A stand-in's draws as the run's samples, and their correction in terms of the run's estimates.
#pragma once

#include "engine/coordinator/run.hpp"
#include "samplers/stand_in/state.hpp"

namespace shingle::engine {

/// `chances` are those of a call at each draw. Its columns are those of a sample's row, and then
/// one for each peak.
[[nodiscard]] fit::Correction correction_of(const Run& run, const fit::Emulation& emulation,
                                            std::span<const fit::Trial> fresh,
                                            const fit::Emulated& draws, const fit::Column& chances);

/// The largest of its errors, over its bound.
[[nodiscard]] double error_ratio(const Run& run, const fit::Correction& correction);

[[nodiscard]] Sketch sketch_of(const Run& run, const fit::Emulation& emulation,
                               const fit::Emulated& draws);

/// As Sampler::draw().
bool draw_corrected(Run& run, StandInState& state);

}  // namespace shingle::engine
