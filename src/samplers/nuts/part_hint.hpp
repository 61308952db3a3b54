// What a hint for the whole space tells NUTS about a part that is cut along parameters.
#pragma once

#include <vector>

#include <shingle/kernel.hpp>
#include <shingle/model.hpp>

#include "samplers/nuts/cuts.hpp"
#include "search/hint.hpp"

namespace shingle::kernels {

struct PartHint {
  /// In the coordinates that `at_cuts` leads to.
  Hint hint = {};
  AtCuts at_cuts = AtCuts::transform;
};

/// Where a normal approximation holds, the part keeps the coordinates in which it does, and gets
/// the covariance of what its cuts leave of it.
[[nodiscard]] PartHint hint_in_part(const Hint& hint, const std::vector<Parameter>& parameters,
                                    const Part& part);

}  // namespace shingle::kernels
