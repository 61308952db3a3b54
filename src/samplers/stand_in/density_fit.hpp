// Emulates a log density about one peak, from its values alone.
#pragma once

#include "samplers/population/candidates.hpp"
#include "samplers/stand_in/chart.hpp"
#include "samplers/stand_in/process.hpp"

namespace shingle::fit {

struct DensityFit {
  /// Its first guess is that each score has Student's density, with so many degrees of freedom,
  /// times a constant of this logarithm.
  std::vector<double> degrees = {};
  double offset = 0;
  /// What is left then. It is kept within the range that has been seen.
  Process additions = {};
  double least_addition = 0;
};

/// The power of the density whose mass a chart is fitted to, so that the tails have a say.
inline constexpr double charted_power = 0.7;
/// In nats, past the values that have been seen.
inline constexpr double margin_of_additions = 0.5;

/// In nats under a peak. A call that is lower has nothing to say of the mass.
[[nodiscard]] double depth_of_interest(std::size_t dimension);
/// As in Observations, for calls that have these log densities.
[[nodiscard]] Column tolerances_at(const Peak& peak, const Column& log_densities);
[[nodiscard]] Column laplace_at(const Peak& peak, const Matrix& points);

/// In the chart that suits the calls best, of which the newest come first.
[[nodiscard]] std::pair<Chart, DensityFit> refitted(const DensityFit& last, const Peak& peak,
                                                    std::span<const Chart> charts,
                                                    std::span<const Interval> ranges,
                                                    const Evaluated& calls);
[[nodiscard]] Column log_density(const DensityFit& fit, const Peak& peak, const Chart& chart,
                                 const Matrix& points);

}  // namespace shingle::fit

namespace shingle {
SHINGLE_FIELDS(fit::DensityFit, degrees, offset, additions, least_addition);
}  // namespace shingle
