// Puts what went wrong into words, each with a remedy.
#pragma once

#include <string>
#include <vector>

#include "engine/assess.hpp"

namespace shingle::engine {

/// One line for each doubt about the parts. A lack of samples alone is no such doubt.
[[nodiscard]] std::vector<std::string> diagnose(const RunState& state, const Scene& scene,
                                                const Assessment& assessment);

/// Warnings about the model's NaNs and rejections, and about divergences.
[[nodiscard]] std::vector<std::string> remark_on(const Counts& counts, const Scene& scene);

/// Whether so many steps diverged that part of the posterior may have been missed.
[[nodiscard]] bool too_divergent(const Counts& counts, const Counts& excused);

}  // namespace shingle::engine
