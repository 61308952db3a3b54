#pragma once

#include <shingle/model.hpp>

#include "models/football/posterior.hpp"

namespace shingle::football {

/// Carries samples across any change in the data: results added, corrected or withdrawn, and new
/// seasons and teams.
[[nodiscard]] Change change_between(const Posterior& earlier, const Posterior& later);

}  // namespace shingle::football
