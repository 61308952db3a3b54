// Targets that stand for costly likelihoods with no gradient, with their exact answers. Each
// density includes its prior's constant.
#pragma once

#include <string>
#include <vector>

#include "truths/runs.hpp"

namespace shingle::test {

struct Costly {
  std::string name;
  Plain model;
  std::vector<double> means;
  std::vector<double> sds;
  double log_evidence = 0;
  /// The calls that a run with no options may take.
  std::int64_t budget = 0;
  /// The standard error of the answers.
  double truth_error = 0;
};

/// Its answers are NaN.
[[nodiscard]] inline Costly unanswered(std::string name, Plain model) {
  const std::vector unknowns(model.dimension(), std::numeric_limits<double>::quiet_NaN());
  return {std::move(name), std::move(model), unknowns, unknowns, unknowns[0]};
}

/// Those of the benchmark: a correlated normal, Gaussian shells (Feroz and Hobson, 2008), the
/// eggbox (Feroz, Hobson and Bridges, 2009), a ridge, Rosenbrock pairs and LogGamma (Beaujean and
/// Caldwell, 2013).
[[nodiscard]] const std::vector<Costly>& costly_targets();
/// Others of those kinds, and some that are made to defeat tempering.
[[nodiscard]] const std::vector<Costly>& further_costly_targets();
[[nodiscard]] const Costly& costly(const std::string& name);

/// Normals at random places, with standard deviations from 0.05 to 0.5.
[[nodiscard]] Costly scattered_modes(std::size_t dimension, std::size_t count, std::uint64_t seed);
[[nodiscard]] Costly correlated_normal(std::size_t dimension, double correlation);

}  // namespace shingle::test
