// Where a frozen stand-in is tried against the model, and the signs that it will not do.
#pragma once

#include "samplers/stand_in/stand_in.hpp"

namespace shingle::fit {

/// Where to call the model next, from among these draws.
[[nodiscard]] std::vector<Trial> chosen_trials(const Emulated& draws, std::size_t count, Rng& rng);

/// Of the hot stand-in's integral, by these fresh calls. Walls are left out.
[[nodiscard]] double hot_error(std::span<const Trial> fresh);
/// Whether a peak's mass ends abruptly along some coordinate, walls apart. It does where an
/// emulator has lost a thin ridge, and then no call comes past that place to show it.
[[nodiscard]] bool has_cliff(const Emulated& draws);
/// Whether fresh calls have what the stand-in cannot give: a quantity at all, or a gap in one.
[[nodiscard]] bool lacks_quantities(const StandIn& stand_in, std::span<const Trial> fresh);

}  // namespace shingle::fit
