// The points at which the audit looks. No one kind finds every mode.
#pragma once

#include <functional>

#include "samplers/population/proposal.hpp"

namespace shingle::fit {

/// What is to be searched.
struct Region {
  Proposal density;
  /// Of that density, the share that surely spans the prior.
  double breadth = 1;
  /// Appends so many points at many scales, about and among the known components.
  std::function<void(const Mixture& known, std::size_t count, Rng&, std::vector<double>& points)>
      scatter;
  /// The coordinates that are probits of a range.
  std::vector<std::size_t> boxed;
  /// For each coordinate, the first one that has the same range.
  std::vector<std::size_t> kinds = {};
  /// The points that differ from this one by 1 in an integer.
  std::function<std::vector<std::vector<double>>(View)> neighbours = {};
};

/// The draws from all over the prior in a whole sweep.
inline constexpr double blind_draws = 4000;

/// A basin that holds so many blind draws on average has none once in 55 times, and the sampler and
/// the other probes must miss it too.
inline constexpr double hits_in_basin = 4;

[[nodiscard]] inline double smallest_basin_after(double sweeps) {
  return sweeps > 0 ? hits_in_basin / (sweeps * blind_draws) : 1;
}

/// These return points laid end to end, and `share` is of a whole sweep. The first are from all
/// over the region.
[[nodiscard]] std::vector<double> blind_probes(const Region& region, const Mixture& fit,
                                               double share, Rng& rng);

/// About the fit. `hot` stands for the target at higher temperatures if it is known, and the
/// `strays` are peaks that lie apart from the fit.
[[nodiscard]] std::vector<double> guided_probes(const Region& region, const Mixture& fit,
                                                const Mixture& hot, std::span<const Peak> strays,
                                                double share, Rng& rng);

}  // namespace shingle::fit
