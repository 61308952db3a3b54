// Puts what went wrong into words, each with a remedy.
#pragma once

#include <string>
#include <vector>

#include "engine/coordinator/run.hpp"

namespace shingle::engine {

/// For a run that has just ended so.
[[nodiscard]] std::vector<std::string> reasons_for(const Ending& ending, const Run& run);

/// Whatever else users should know, however the run ended.
[[nodiscard]] std::vector<std::string> warnings_of(const Run& run);

}  // namespace shingle::engine
