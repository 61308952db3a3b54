#pragma once

#include <cstdint>
#include <vector>

#include <shingle/detail/target.hpp>

#include "model/evaluator.hpp"

namespace shingle {

struct GradientMismatch {
  std::size_t parameter;
  double given;
  double by_differences;
};

/// The parameters whose gradient at x is plainly not that of the density. One that is merely
/// inexact, as a solver's is, costs a chain some speed and no accuracy.
[[nodiscard]] std::vector<GradientMismatch> gradient_mismatches(const Evaluator& model, View x);

}  // namespace shingle
