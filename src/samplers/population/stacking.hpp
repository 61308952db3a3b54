// Fits each kind of density to a cloud, and weighs them against each other.
#pragma once

#include "math/mixtures/cloud.hpp"
#include "samplers/population/proposal.hpp"

namespace shingle::fit {

[[nodiscard]] Fitted<Proposal> fit_proposal(const Cloud& cloud);
[[nodiscard]] Column log_density(const Proposal& proposal, const Matrix& points);

}  // namespace shingle::fit
