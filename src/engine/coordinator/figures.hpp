// Turns the coordinator's books into the figures that users see.
#pragma once

#include <string>

#include "engine/coordinator/run.hpp"

namespace shingle::engine {

/// All that needs no draws, with the status `running`.
[[nodiscard]] Result figures_of(const Run& run, const std::string& model);

/// For a target that has just met its bound.
[[nodiscard]] Record record_of(const Run& run, const std::string& model, const ErrorRatios& errors);

}  // namespace shingle::engine
