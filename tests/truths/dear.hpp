// Targets for runs under a small budget, with their answers. Those that are not exact are from long
// runs of the sampler `fitted`, and are good to 0.003 SD.
#pragma once

#include "truths/simulators.hpp"

namespace shingle::test {

struct Dear : Costly {
  /// In the form that it is to be emulated in. It counts the costly calls.
  std::function<Result(const Options&, std::int64_t& calls)> run;
};

/// Curved, heavy-tailed, skewed, stepped, walled and two-peaked.
[[nodiscard]] std::vector<Dear> shapes_to_emulate();
/// Others of those kinds, which the method was not tuned on.
[[nodiscard]] std::vector<Dear> further_shapes_to_emulate();
/// Without a folder, only those that need no data.
[[nodiscard]] std::vector<Dear> posteriors_to_emulate(Folder data);
[[nodiscard]] std::vector<Dear> simulators_to_emulate(Folder data);
/// Densities with an approximation that is several SDs off, too narrow, too wide, or lacks a peak.
[[nodiscard]] std::vector<Dear> poorly_approximated();

}  // namespace shingle::test
