// Calls of the present and the next target at points that the coordinator chooses.
#pragma once

#include "engine/coordinator/run.hpp"
#include "update/targets.hpp"

namespace shingle::engine {

/// One part's density in free coordinates, with the calls spread over the ranks.
[[nodiscard]] carry::Density probed_density(Run& run, std::size_t part, bool staged);

struct FreeSamples {
  carry::Matrix points;
  std::vector<double> weights;
};

/// Those of one part that this stride would set aside.
[[nodiscard]] FreeSamples free_samples(const Run& run, std::size_t part, std::int64_t stride);

}  // namespace shingle::engine
