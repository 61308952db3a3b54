// A response surface: emulates many functions of the same inputs, such as a simulator's outputs.
#pragma once

#include "samplers/stand_in/process.hpp"

namespace shingle::fit {

struct Surface {
  /// A square matrix that stretches the inputs, most in the directions where the functions bend.
  std::vector<double> metric = {};
  /// Of their principal components.
  Process process = {};
  /// The functions are their means, and each component times its row of the basis.
  std::vector<double> means = {};
  std::vector<double> basis = {};

  [[nodiscard]] bool empty() const { return process.count == 0; }
};

/// The newest observations come first. `values` have a column for each function, and one that is
/// not finite counts as the mean.
[[nodiscard]] Surface refitted(const Surface& last, const Observations& at, const Matrix& values);
[[nodiscard]] Matrix values_on(const Surface& surface, const Matrix& inputs);

}  // namespace shingle::fit

namespace shingle {
SHINGLE_FIELDS(fit::Surface, metric, process, means, basis);
}  // namespace shingle
