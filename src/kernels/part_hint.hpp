// A cut along a parameter gives NUTS other coordinates in each part, and so another shape.
#pragma once

#include <vector>

#include <shingle/kernel.hpp>
#include <shingle/model.hpp>

#include "kernels/hint.hpp"

namespace shingle::kernels {

/// The hint in the coordinates of the part's own ranges. It takes no call of the model.
[[nodiscard]] Hint hint_in_part(const Hint& hint, const std::vector<Parameter>& parameters,
                                const Part& part);

}  // namespace shingle::kernels
