#pragma once

#include <cstdint>
#include <vector>

#include <shingle/detail/target.hpp>

namespace shingle::kernels {

struct GradientMismatch {
  std::size_t parameter;
  double given;
  double by_differences;
};

/// The parameters whose gradient at x is plainly not that of the density. One that is merely
/// inexact, as a solver's is, costs a chain some speed and no accuracy.
[[nodiscard]] std::vector<GradientMismatch> gradient_mismatches(
    const detail::Target& target, const std::vector<Parameter>& parameters, View x,
    std::int64_t& evaluations);

}  // namespace shingle::kernels
