// The kernels that need nothing of a model but its density.
#pragma once

#include <memory>
#include <vector>

#include <shingle/kernel.hpp>
#include <shingle/model.hpp>

#include "kernels/density.hpp"

namespace shingle::kernels {

/// Adaptive random-walk Metropolis. A proposal outside the part costs no density.
[[nodiscard]] std::unique_ptr<Kernel> random_walk(Density density,
                                                  const std::vector<Parameter>& parameters,
                                                  const Part& part);

/// The no-U-turn sampler. Walls along a parameter are transformed away; any other wall ends the
/// trajectory that meets it.
[[nodiscard]] std::unique_ptr<Kernel> nuts(Density density, std::size_t dimension,
                                           const Part& part);

/// For an estimated likelihood. With no number of particles, warm-up chooses one.
[[nodiscard]] std::unique_ptr<Kernel> pseudo_marginal(Density density,
                                                      const std::vector<Parameter>& parameters,
                                                      const Part& part,
                                                      std::optional<std::int64_t> particles,
                                                      Noise& noise);

}  // namespace shingle::kernels
