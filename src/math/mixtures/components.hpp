// Mixtures as plain values. mixture.hpp has what can be done with them.
#pragma once

#include <vector>

#include "base/fields.hpp"

namespace shingle::fit {

struct Component {
  double weight = 1;
  std::vector<double> centre;
  /// The lower triangular root of its scale matrix: all of the square, by columns.
  std::vector<double> root;
};

/// For modes, and for curved shapes in few dimensions.
struct Mixture {
  std::vector<Component> components = {};
  /// The share of each component that is a Student density. The rest is normal.
  double heavy = 1;
  /// For each coordinate, 0 unless it is a circle; empty if none is. A component measures the
  /// shortest way round, and so lacks whatever mass lies over half way.
  std::vector<double> periods = {};
};

}  // namespace shingle::fit

namespace shingle {

SHINGLE_FIELDS(fit::Component, weight, centre, root);
SHINGLE_FIELDS(fit::Mixture, components, heavy, periods);

}  // namespace shingle
