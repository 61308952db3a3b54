// Fits each kind of density to a cloud, and weighs them against each other.
#pragma once

#include "math/mixtures/cloud.hpp"
#include "samplers/population/proposal.hpp"

namespace shingle::fit {

/// `known` is as for fit_mixture().
[[nodiscard]] Fitted<Proposal> fit_proposal(Cloud cloud, const Mixture& known = {});
[[nodiscard]] Column log_density(const Proposal& proposal, const Matrix& points);

}  // namespace shingle::fit
