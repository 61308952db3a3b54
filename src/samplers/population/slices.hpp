// Makes a transport map from the density along lines through one point. If the target's coordinates
// along those lines are independent, the slices are their marginals, far tails included.
#pragma once

#include "math/bijectors/transport_map.hpp"
#include "search/task.hpp"

namespace shingle::fit {

struct Sliced {
  /// Empty if the centre has no density.
  TransportMap transport = {};
  /// Set if a line left the support where the density was still high.
  bool walled = false;
};

/// The lines run along the columns of the root of `axes`. `steps` are guesses at their scales.
[[nodiscard]] Sliced slice(TransportMap axes, View steps, const Runner& run);

}  // namespace shingle::fit
