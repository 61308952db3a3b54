// The tails of a density's stand-in: how they are cut and called, and the signs that they are
// wrong.
#pragma once

#include "samplers/stand_in/emulation.hpp"

namespace shingle::fit {

/// The power of a density whose draws reach well past its mass, and are still of some use.
[[nodiscard]] double hot_power(std::size_t dimension);
/// For the log weights of the stand-in to this power. No one draw may shrink a fit onto itself.
[[nodiscard]] double ceiling_of(const Emulated& draws, double power);
[[nodiscard]] Column clipped_shares(const Emulated& draws, double power);

/// As Emulation::chances(). `ranges` are the parameters'.
[[nodiscard]] Column chances_of_calls(const Emulated& draws, std::span<const Interval> ranges);

/// Of the hot stand-in's integral, by these fresh calls. Walls are left out.
[[nodiscard]] double hot_error(std::span<const Trial> fresh);
/// Whether a peak's mass ends abruptly along some coordinate, walls apart. It does where an
/// emulator has lost a thin ridge, and then no call comes past that place to show it.
[[nodiscard]] bool has_cliff(const Emulated& draws);

}  // namespace shingle::fit
