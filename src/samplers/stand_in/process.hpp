// Gaussian process regression, on inputs that are about standard normal.
#pragma once

#include <optional>

#include "base/fields.hpp"
#include "math/mixtures/cloud.hpp"

namespace shingle::fit {

/// Of a process's covariance.
struct Scales {
  /// Variances: of each quadratic term, of each term that bends along one input, of the term that
  /// bends every way, and of the noise.
  double quadratic = 0.01;
  double additive = 1;
  double smooth = 10;
  double noise = 0.01;
  /// The smooth term's squared reach, for each dimension.
  double reach = 4;
  /// The variance of each slope, which is not fitted. Nor is an additive term of zero.
  double slope = 0.1;
};

struct Observations {
  /// A row for each.
  Matrix inputs;
  /// Each one's noise, as a multiple of the usual variance.
  Column tolerances;
  /// The values have a share of these, which is fitted too.
  Eigen::VectorXd covariates = Eigen::VectorXd::Zero(inputs.rows());
};

/// A fit of some functions. Its matrices have a row for each observation, and are laid out by
/// columns.
struct Process {
  Scales scales = {};
  Index count = 0;
  std::vector<double> inputs = {};
  std::vector<double> weights = {};
  /// Of the covariates, for each function.
  std::vector<double> shares = {};
  /// If given, one for each observation. A prediction is kept under the highest of those near it,
  /// since far from them all a process runs wild.
  std::vector<double> ceilings = {};

  [[nodiscard]] Eigen::Map<const Matrix> known_inputs() const {
    return {inputs.data(), count, std::ssize(inputs) / count};
  }
};

/// From these scales on, while that makes the first few hundred values likelier. They have a column
/// for each function, and those count as parts of one.
[[nodiscard]] Scales likeliest_scales(Scales scales, const Observations& at, const Matrix& values);

[[nodiscard]] Process fit_process(const Scales& scales, const Observations& at,
                                  const Matrix& values);
[[nodiscard]] Matrix predictions(const Process& process, const Matrix& inputs,
                                 const Eigen::VectorXd& covariates = {});

struct Nearest {
  Index row = 0;
  double squared_distance = 0;
};
[[nodiscard]] Nearest nearest_row(const Matrix& rows, const Eigen::RowVectorXd& point);

[[nodiscard]] inline Flags flags_of(std::span<const char> marks) {
  return Eigen::Map<const Eigen::Array<char, Eigen::Dynamic, 1>>(marks.data(), std::ssize(marks)) !=
         0;
}

}  // namespace shingle::fit

namespace shingle {
SHINGLE_FIELDS(fit::Scales, quadratic, additive, smooth, noise, reach, slope);
SHINGLE_FIELDS(fit::Process, scales, count, inputs, weights, shares, ceilings);
}  // namespace shingle
