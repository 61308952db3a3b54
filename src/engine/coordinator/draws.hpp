#pragma once

#include "engine/coordinator/run.hpp"
#include "math/stats/weights.hpp"

namespace shingle::engine {

/// The run must have estimates. They are thinned as if each had `more_width` more values.
[[nodiscard]] Draws gather_draws(const Run& run, std::size_t more_width = 0);

/// The same with whole states for values, and no names. If an event is given, only those in it.
[[nodiscard]] Draws gather_states(const Run& run, std::optional<std::size_t> event,
                                  std::size_t more_width = 0);

/// Gathers the draws, and adds what needs them: quantiles and R-hat.
void add_draws(Result& result, const Run& run);

/// After add_draws(), in a run whose errors are known.
void add_quantile_errors(Result& result, Run& run);

/// With no errors. It may reorder the sample.
void set_quantiles(Estimate& estimate, std::span<stats::Weighted> sample);

}  // namespace shingle::engine
