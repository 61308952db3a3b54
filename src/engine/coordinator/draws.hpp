#pragma once

#include "engine/coordinator/run.hpp"

namespace shingle::engine {

/// The run must have estimates. They are thinned as if each had `more_width` more values.
[[nodiscard]] Draws gather_draws(const Run& run, std::size_t more_width = 0);

/// The same with whole states for values, and no names. If an event is given, only those in it.
[[nodiscard]] Draws gather_states(const Run& run, std::optional<std::size_t> event,
                                  std::size_t more_width = 0);

/// Gathers the draws, and adds what needs them: quantiles and R-hat.
void add_draws(Result& result, const Run& run);

}  // namespace shingle::engine
