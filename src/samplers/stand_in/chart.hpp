// The coordinates in which a peak is emulated: those of a transport map, in which its mass is
// nearly a standard normal. So past its last call an emulator follows a curved ridge, and falls
// away on both sides.
#pragma once

#include "math/mixtures/cloud.hpp"
#include "samplers/population/state.hpp"

namespace shingle::fit {

/// A free coordinate that is turned back into its distance from a bound. Where mass lies against a
/// bound, the free coordinate has a long tail that no emulator would foresee.
struct Unfolding {
  std::size_t coordinate = 0;
  /// -1 for the lower bound, and 1 for the upper.
  double side = 0;
  /// Whether it is the probit of a range, rather than a logarithm.
  bool boxed = false;
};

struct Chart {
  std::vector<Unfolding> unfoldings = {};
  Map map = {};
};

struct Charted {
  Matrix scores;
  /// Up to a constant.
  Column log_jacobians;
};

/// Of each coordinate that has a bound, or only of those whose mass leans towards it. `ranges` are
/// the parameters'.
[[nodiscard]] std::vector<Unfolding> unfoldings_for(const Cloud& mass,
                                                    std::span<const Interval> ranges, bool all);
/// Returns the log Jacobians.
Column unfold(std::span<const Unfolding> unfoldings, Matrix& points);

/// Unless it `bends`, its map only scales each coordinate.
[[nodiscard]] Chart chart_of(Cloud mass, std::vector<Unfolding> unfoldings, bool bends);
[[nodiscard]] Charted charted(const Chart& chart, Matrix points);

}  // namespace shingle::fit

namespace shingle {
SHINGLE_FIELDS(fit::Unfolding, coordinate, side, boxed);
SHINGLE_FIELDS(fit::Chart, unfoldings, map);
}  // namespace shingle
