#pragma once

#include <shingle/model.hpp>

#include "models/football/posterior.hpp"

namespace shingle::football {

/// Carries samples across results added or corrected, and new seasons and teams. After a
/// withdrawal it drops them.
[[nodiscard]] Change change_between(const Posterior& earlier, const Posterior& later);

}  // namespace shingle::football
