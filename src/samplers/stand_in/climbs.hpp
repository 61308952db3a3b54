// The search for peaks where calls are dear: some blind draws, and local optimisations from the
// likeliest of them until those agree.
#pragma once

#include "samplers/population/probes.hpp"
#include "samplers/population/state.hpp"
#include "samplers/stand_in/ascent.hpp"

namespace shingle::fit {

struct Climbs {
  /// The blind draws that no optimiser has set out from, end to end, and their log densities.
  std::vector<double> points = {};
  std::vector<double> log_densities = {};
  std::int64_t draws = 0;
  std::int64_t made = 0;
  /// Those that matter, and how many optimisers came to each from a blind draw.
  std::vector<Peak> peaks = {};
  std::vector<std::int64_t> arrivals = {};

  /// The log density at the highest.
  [[nodiscard]] double top() const;
  /// Whether so many have come to each peak that another is unlikely to have escaped them all.
  [[nodiscard]] bool agree() const;
  /// Whether they have ended in more than one place.
  [[nodiscard]] bool rugged() const;
  [[nodiscard]] double smallest_basin() const;
};

void draw_blindly(Climbs& climbs, const Region& region, std::size_t count, const Runner& run,
                  Rng& rng);

/// A few side by side, from the blind draws. There must be one left. Both return the points that
/// they have passed.
[[nodiscard]] Evaluated climb(Climbs& climbs, const Region& region, const Component& outline,
                              const Climber& climber, Rng& rng);

/// From the centres of these shapes. They count for no agreement.
[[nodiscard]] Evaluated climb_from(std::span<const Peak> hints, Climbs& climbs,
                                   const Region& region, const Climber& climber);

}  // namespace shingle::fit

namespace shingle {
SHINGLE_FIELDS(fit::Climbs, points, log_densities, draws, made, peaks, arrivals);
}  // namespace shingle
