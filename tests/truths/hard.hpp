// Targets on which a sampler is apt to miss mass, and say nothing of it.
#pragma once

#include "truths/costly.hpp"

namespace shingle::test {

/// A round normal.
struct Bump {
  double weight;
  std::vector<double> centre;
  double sd;
};

/// They must lie well within the box, which is -10 to 10 in each coordinate.
[[nodiscard]] Costly bumps(std::string name, std::vector<Bump> all);
/// With weights from 0.3 to 1, and log-uniform widths.
[[nodiscard]] Costly random_bumps(std::size_t dimension, std::size_t count, Interval widths,
                                  std::uint64_t seed);
/// Half of the mass is flat over that box.
[[nodiscard]] Costly bump_on_floor(std::size_t dimension, double centre, double sd);
/// exp(tightness * cos(a + b - phase)) on a torus, times so many narrow normals in the unit box.
[[nodiscard]] Costly torus_ridge(double tightness, double phase, std::size_t others);
/// The amplitude, frequency and phase of one sinusoid in 80 simulated points with unit noise.
[[nodiscard]] Costly aliased_period(double amplitude, double span, std::uint64_t seed);
/// Neal's (2003): the first coordinate is normal, and is the others' log variance.
[[nodiscard]] Costly funnel(std::size_t dimension, double sd);
/// An index picks which of two means, with unequal priors, 100 simulated points have.
[[nodiscard]] Costly model_index(std::uint64_t seed);

struct RandomTarget {
  Costly target;
  std::string kind;
  /// The least share of the prior that one of its modes rules.
  double smallest_basin = 1;
};

/// The kind goes round with the seed.
[[nodiscard]] RandomTarget random_hard_target(std::uint64_t seed);

/// Some of each kind, by name.
[[nodiscard]] const std::vector<Costly>& hard_targets();
[[nodiscard]] const Costly& hard(const std::string& name);

}  // namespace shingle::test
