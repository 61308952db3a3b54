// Chooses how many components a mixture has, and where they begin.
#pragma once

#include "math/mixtures/mixture.hpp"

namespace shingle::fit {

[[nodiscard]] Fitted<Mixture> fit_mixture(const Cloud& cloud);

/// In one dimension, where components may also overlap to make up a skewed or flat shape.
[[nodiscard]] Fitted<Mixture> fit_line(const Cloud& cloud);

}  // namespace shingle::fit
