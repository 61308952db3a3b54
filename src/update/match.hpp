#pragma once

#include <optional>

#include "model/target.hpp"
#include "update/trial.hpp"

namespace shingle::engine {

[[nodiscard]] bool same_ranges(const Target& before, const Target& after);

/// By the parameters' names. Empty if one has vanished, or if an integer or a circle is new or has
/// changed.
[[nodiscard]] std::optional<carry::Match> match_of(const Target& before, const Target& after);

}  // namespace shingle::engine
