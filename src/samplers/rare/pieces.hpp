// Tells the separate pieces of an event from its samples.
#pragma once

#include <vector>

#include <shingle/types.hpp>

namespace shingle::rare {

/// Each list has an entry for each point.
struct Piece {
  /// The probability that it belongs here.
  std::vector<double> members;
  /// Its weight in the heaviest cluster. The mean of a whole curved piece may lie outside it.
  std::vector<double> core;
};

/// The points are in a transport map's normals, and laid end to end.
[[nodiscard]] std::vector<Piece> pieces_among(View points, View weights);

}  // namespace shingle::rare
