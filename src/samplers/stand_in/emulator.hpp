// Emulates a log density about one peak, and the derived quantities there.
#pragma once

#include "samplers/population/candidates.hpp"
#include "samplers/stand_in/chart.hpp"
#include "samplers/stand_in/process.hpp"

namespace shingle::fit {

using Flags = Eigen::Array<bool, Eigen::Dynamic, 1>;

struct Emulator {
  /// Until it has calls, it is this Laplace approximation.
  Peak peak = {};
  Chart chart = {};
  /// Its first guess is that each score has Student's density, with so many degrees of freedom,
  /// times a constant of this logarithm.
  std::vector<double> degrees = {};
  double offset = 0;
  /// What is left then. It is kept within the range that has been seen.
  Process additions = {};
  double least_addition = 0;
  /// It never gives a higher log density.
  double highest = 0;

  /// Of the derived quantities, less their values at the first call.
  Process quantities = {};
  /// Those at the calls, end to end.
  std::vector<double> derived = {};

  [[nodiscard]] bool has_calls() const { return additions.count > 0; }
};

/// The power of the density whose mass a chart is fitted to, so that the tails have a say.
inline constexpr double charted_power = 0.7;

/// In nats under a peak. A call that is lower has nothing to say of the mass.
[[nodiscard]] double depth_of_interest(std::size_t dimension);

/// What an emulator learns from.
struct Lessons {
  /// Where that mass is thought to lie, and the parameters' ranges.
  Cloud mass;
  std::span<const Interval> ranges;
  /// The newest first.
  Evaluated calls;
  /// At the first so many of them.
  Matrix quantities;
};

[[nodiscard]] Emulator refitted(Emulator last, Lessons lessons);

[[nodiscard]] Column log_density(const Emulator& emulator, const Matrix& points);
/// One that is `rough` has its value at the nearest call. They are NaN until it has any.
[[nodiscard]] Matrix quantities_of(const Emulator& emulator, const Matrix& points,
                                   std::span<const char> rough);
/// Whether each point is nearer to one of the `others` than to any of its calls.
[[nodiscard]] Flags is_nearer_to(const Matrix& others, const Emulator& emulator,
                                 const Matrix& points);

}  // namespace shingle::fit

namespace shingle {
SHINGLE_FIELDS(fit::Emulator, peak, chart, degrees, offset, additions, least_addition, highest,
               quantities, derived);
}  // namespace shingle
