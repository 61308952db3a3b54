// Keeps a stored run from going on under another model.
#pragma once

#include "engine/worker/covered_target.hpp"
#include "store/records.hpp"

namespace shingle::driver {

[[nodiscard]] store::Witness witness(const engine::CoveredTarget& target,
                                     std::vector<std::vector<double>> points);

/// Throws an InputError unless the target has the same names, axes and, up to a constant,
/// densities.
void check_witness(const engine::CoveredTarget& target, const store::Witness& stored);

}  // namespace shingle::driver
