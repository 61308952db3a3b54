// A call of the model that a stand-in may learn from.
#pragma once

#include <vector>

#include <shingle/types.hpp>

#include "base/fields.hpp"

namespace shingle::fit {

/// At a point that a stand-in chose, or that an optimiser passed. Its densities are logarithms, in
/// free coordinates.
struct Trial {
  std::vector<double> point;
  /// Of the choice, and of that stand-in.
  double chance = -infinity;
  double expected = -infinity;
  /// What the model gave.
  double density = -infinity;
  std::vector<double> quantities = {};
  std::vector<double> outputs = {};

  [[nodiscard]] bool chosen() const { return chance > -infinity; }
};

/// A fit takes the cube of its calls in time. The newest lie best.
inline constexpr std::size_t most_calls_fitted = 1000;

}  // namespace shingle::fit

namespace shingle {
SHINGLE_FIELDS(fit::Trial, point, chance, expected, density, quantities, outputs);
}  // namespace shingle
