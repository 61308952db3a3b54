// Chooses how many components a mixture has, and where they begin.
#pragma once

#include "math/mixtures/mixture.hpp"

namespace shingle::fit {

/// The cloud's circles must have been cut open. It keeps as much of the `known` shapes as the
/// points do not gainsay: in many dimensions those can be far better than any fit.
[[nodiscard]] Fitted<Mixture> fit_mixture(const Cloud& cloud, const Mixture& known = {});

/// In one dimension, where components may also overlap to make up a skewed or flat shape.
[[nodiscard]] Fitted<Mixture> fit_line(const Cloud& cloud);

}  // namespace shingle::fit
