// A sample of the target, with what is to be drawn from.
#pragma once

#include <vector>

#include "math/bijectors/transport_map.hpp"
#include "samplers/population/proposal.hpp"

namespace shingle::fit {

struct Population {
  Proposal proposal = {};
  /// Weighted for the target. The points are laid end to end.
  std::vector<double> points = {};
  std::vector<double> log_densities = {};
  std::vector<double> weights = {};
  double log_evidence = 0;
  /// The effective samples for each draw.
  double efficiency = 1;
  /// In the place of a proposal, where nothing was tempered.
  TransportMap transport = {};
};

}  // namespace shingle::fit
