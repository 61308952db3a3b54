// Fits a triangular map: its order, and a few terms for each coordinate.
#pragma once

#include "samplers/population/map.hpp"

namespace shingle::fit {

[[nodiscard]] Fitted<Map> fit_map(const Cloud& cloud);

}  // namespace shingle::fit
