// Joins a run's model to the stand-in that suits it.
#pragma once

#include "samplers/stand_in/state.hpp"

namespace shingle::engine {

/// Whether the model has a simulator or an approximation, so that its outputs are emulated.
[[nodiscard]] bool has_cheap_part(const Target& target);
/// It refers to the run.
[[nodiscard]] fit::CheapPart cheap_part_of(Run& run, const StandInState& state);
/// It refers to both.
[[nodiscard]] std::unique_ptr<fit::Emulation> emulation_of(Run& run, StandInState& state);

/// Whether the stand-in gives the fresh calls what it did when it chose them.
[[nodiscard]] bool repeats_itself(Run& run, StandInState& state);

/// Throws an InputError unless each answer has so many, or none. A row of NaN stands for none.
[[nodiscard]] fit::Matrix outputs_in(std::span<const Answer> answers, std::size_t count,
                                     const char* source);

}  // namespace shingle::engine
