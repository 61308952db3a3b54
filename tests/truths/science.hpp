// Posteriors on public data, which are read from the given folder. An answer that is not known is
// NaN.
#pragma once

#include <filesystem>

#include "truths/costly.hpp"

namespace shingle::test {

using Folder = const std::filesystem::path&;

enum class OrbitForm {
  /// Each parameter in its own unit, within the bounds of its prior.
  physical,
  /// Each prior's quantile, with the angles as circles or as plain ranges.
  unit_cube,
  open_cube,
};

/// Planets in one of the six sets of the EPRV3 evidence challenge (Nelson et al., 2020).
[[nodiscard]] Costly orbits(Folder data, int set, std::size_t planets, OrbitForm form);
/// Normals with ordered means for the velocities of 82 galaxies (Roeder, 1990).
[[nodiscard]] Costly galaxies(Folder data, std::size_t normals);
/// Lotka and Volterra's equations for the first years of the Hudson's Bay Company's pelts.
[[nodiscard]] Costly lynx_and_hare(Folder data, std::size_t years);
/// An SIR epidemic for the boys in bed at a boarding school (British Medical Journal, 1978).
[[nodiscard]] Costly school_epidemic();
/// The rainfall and runoff model HYMOD (Boyle, 2001), after a year's spin-up. Its errors are normal
/// or, if `correlated`, AR(1) on the roots of the flows.
[[nodiscard]] Costly catchment(Folder data, bool correlated);
/// The log permeability of a rod, as cosines, from 15 simulated heads.
[[nodiscard]] Costly darcy_flow(std::size_t terms);

}  // namespace shingle::test
