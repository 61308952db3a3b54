// Posteriors on public data, which are read from the given folder. An answer that is not known is
// NaN.
#pragma once

#include <filesystem>

#include "truths/costly.hpp"

namespace shingle::test {

using Folder = const std::filesystem::path&;

/// The numbers that each line begins with, after its date if it has one.
[[nodiscard]] std::vector<std::vector<double>> numbers_in(const std::filesystem::path& path);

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

}  // namespace shingle::test
