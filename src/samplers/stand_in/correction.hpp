// Corrects a frozen stand-in by fresh calls. For any function, the calls give one mean under the
// model and another under the stand-in, and most of their error is shared. The gap between the two
// corrects the stand-in's own mean. Its draws are then reweighted to agree, as a survey's are
// calibrated (Deville and Sarndal, 1992).
#pragma once

#include "base/fields.hpp"
#include "math/mixtures/cloud.hpp"

namespace shingle::fit {

/// A function of one column of a sample's row, which the calibration holds to its corrected mean.
struct Feature {
  enum class Kind { value, square, below };

  std::size_t column = 0;
  Kind kind = Kind::value;
  /// The column's mean, or the threshold; and its standard deviation.
  double origin = 0;
  double unit = 1;
  /// Its own mean, and its term in the weight.
  double mean = 0;
  double slope = 0;
};

struct Correction {
  std::vector<Feature> features = {};
  /// Of the model's integral to the stand-in's.
  double log_ratio = 0;
  /// For each column, and then the errors of the mass under each shaped one's usual quantiles.
  std::vector<double> means = {};
  std::vector<double> variances = {};
  std::vector<double> errors = {};
  std::vector<double> errors_below = {};
  double error_of_ratio = 0;

  /// What each of these samples' log weights gains.
  [[nodiscard]] Column log_factors(const Matrix& rows) const;
};

/// Samples' rows, and their log weights.
struct Weighted {
  Matrix rows;
  Column log_weights;
};

/// `draws` are the stand-in's. The fresh calls come twice: as they were `found`, and as it
/// `expected` them. The first `shaped` columns have their spreads and quantiles corrected too.
[[nodiscard]] Correction correction_by(const Weighted& found, const Weighted& expected,
                                       const Weighted& draws, std::size_t shaped);

}  // namespace shingle::fit

namespace shingle {
SHINGLE_FIELDS(fit::Feature, column, kind, origin, unit, mean, slope);
SHINGLE_FIELDS(fit::Correction, features, log_ratio, means, variances, errors, errors_below,
               error_of_ratio);
}  // namespace shingle
