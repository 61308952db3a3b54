// Keeps a stored run from going on under another model.
#pragma once

#include "engine/scene.hpp"
#include "store/records.hpp"

namespace shingle::driver {

[[nodiscard]] store::Witness witness(const engine::Scene& scene,
                                     std::vector<std::vector<double>> points);

/// Throws an InputError unless the scene has the same names, axes and, up to a constant, densities.
void check_witness(const engine::Scene& scene, const store::Witness& stored);

}  // namespace shingle::driver
