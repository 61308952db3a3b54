// Fits a triangular map: its order, and a few terms for each coordinate.
#pragma once

#include "samplers/population/map.hpp"

namespace shingle::fit {

enum class MapTerms {
  /// Every linear shift, and the curved ones that pay.
  shifts,
  /// Only those that pay, of any kind.
  shifts_and_scales
};

[[nodiscard]] Fitted<Map> fit_map(const Cloud& cloud, MapTerms terms = MapTerms::shifts_and_scales);

}  // namespace shingle::fit
