#include "samplers/stand_in/correction.hpp"

#include "math/linear_algebra.hpp"
#include "math/stats/distributions.hpp"
#include "math/stats/numeric.hpp"
#include "math/stats/weights.hpp"

namespace shingle::fit {
namespace {

// A calibration takes the square of these in time. The gaps of the rest count as error.
constexpr Index most_calibrated = 400;
// In standard deviations. A square from further out would rule its own feature.
constexpr double farthest_squared = 6;
// Of each feature's variance, so that features which nearly repeat each other ask for no wild
// weights. What that leaves uncorrected counts as error.
constexpr double ridge = 0.003;
constexpr Interval factors{0.1, 4};

/// NaN where the column is.
Column values_of(const Feature& feature, const Matrix& rows) {
  const Column scores =
      (rows.col(static_cast<Index>(feature.column)).array() - feature.origin) / feature.unit;
  Column values = scores;
  if (feature.kind == Feature::Kind::square) values = scores.abs().min(farthest_squared).square();
  if (feature.kind == Feature::Kind::below) values = (scores <= 0).cast<double>();
  return scores.isFinite().select(values, unknown);
}

/// A value that is not defined counts as the mean.
Matrix centred(std::span<const Feature> features, const Matrix& rows) {
  Matrix all(rows.rows(), std::ssize(features));
  for (Index j = 0; const Feature& feature : features) {
    const Column values = values_of(feature, rows);
    all.col(j++) = values.isFinite().select(values - feature.mean, 0);
  }
  return all;
}

double mean_where_finite(const Column& values, const Column& shares) {
  return values.isFinite().select(values * shares, 0).sum() /
         values.isFinite().select(shares, 0).sum();
}

/// The columns' own values come first.
std::vector<Feature> features_of(const Matrix& rows, const Column& shares, std::size_t shaped,
                                 Correction& moments) {
  std::vector<Feature> features;
  for (const auto& column : rows.colwise()) {
    const double mean = moments.means.emplace_back(mean_where_finite(column, shares));
    const double variance =
        moments.variances.emplace_back(mean_where_finite((column.array() - mean).square(), shares));
    features.push_back(
        {features.size(), Feature::Kind::value, mean, variance > 0 ? std::sqrt(variance) : 1});
  }
  for (std::size_t q = 0; q < shaped; ++q) {
    const Feature own = features[q];
    features.push_back({q, Feature::Kind::square, own.origin, own.unit});
    std::vector<stats::Weighted> sample;
    for (Index i = 0; const double value : rows.col(static_cast<Index>(q))) {
      if (std::isfinite(value)) sample.push_back({value, shares[i]});
      ++i;
    }
    for (const double p : stats::usual_quantiles) {
      features.push_back({q, Feature::Kind::below,
                          moments.variances[q] > 0 ? stats::weighted_quantile(sample, p) : unknown,
                          own.unit});
    }
  }
  for (Feature& feature : features)
    feature.mean = mean_where_finite(values_of(feature, rows), shares);
  return features;
}

/// Of a sum of independent terms with a mean of zero. It is wider where a few of them rule it.
double error_of(const Column& terms) {
  const double variance = terms.square().sum();
  if (!(variance > 0)) return variance;
  const double degrees = 2 / (terms.square() / variance).square().sum();
  return std::sqrt(variance) * stats::student_widening(degrees);
}

}  // namespace

Column Correction::log_factors(const Matrix& rows) const {
  Eigen::VectorXd slopes(std::ssize(features));
  std::ranges::transform(features, slopes.begin(), &Feature::slope);
  return log_ratio + (1 + (centred(features, rows) * slopes).array())
                         .max(factors.lower)
                         .min(factors.upper)
                         .log();
}

Correction correction_by(const Weighted& found, const Weighted& expected, const Weighted& draws,
                         std::size_t shaped) {
  Correction correction;
  const Column shares = shares_of(draws.log_weights);
  correction.features = features_of(draws.rows, shares, shaped, correction);

  const Column true_shares = shares_of(found.log_weights);
  const Column emulated_shares = shares_of(expected.log_weights);
  const Matrix truths = centred(correction.features, found.rows);
  const Matrix guesses = centred(correction.features, expected.rows);
  const Eigen::VectorXd true_means = truths.transpose() * true_shares.matrix();
  const Eigen::VectorXd emulated_means = guesses.transpose() * emulated_shares.matrix();
  const Eigen::VectorXd gaps = true_means - emulated_means;

  const Matrix values = centred(correction.features, draws.rows);
  const auto held = values.leftCols(std::min(most_calibrated, values.cols()));
  Matrix covariance = held.transpose() * shares.matrix().asDiagonal() * held;
  covariance.diagonal() *= 1 + ridge;
  const Eigen::VectorXd slopes = math::solve_semidefinite(covariance, gaps.head(held.cols()));
  for (std::size_t j = 0; const double slope : slopes) correction.features[j++].slope = slope;

  const Column gains = correction.log_factors(draws.rows);
  const Column calibrated = shares_of(draws.log_weights + gains);
  for (Index q = 0; const Feature& feature : correction.features) {
    const double sampling =
        error_of(true_shares * (truths.col(q).array() - true_means[q]) -
                 emulated_shares * (guesses.col(q).array() - emulated_means[q]));
    // Other draws will not be moved by just as much as these.
    const Column moves = (calibrated - shares) * values.col(q).array();
    const double error = std::hypot(sampling, moves.sum() - gaps[q++], moves.matrix().norm());
    if (feature.kind == Feature::Kind::below) correction.errors_below.push_back(error);
    if (feature.kind == Feature::Kind::square)
      correction.variances[feature.column] *= 1 + moves.sum();
    if (feature.kind != Feature::Kind::value) continue;
    correction.errors.push_back(feature.unit * error);
    correction.means[feature.column] += feature.unit * moves.sum();
  }
  correction.log_ratio = log_mean(found.log_weights) - log_mean(expected.log_weights) -
                         std::log((shares * gains.exp()).sum());
  correction.error_of_ratio =
      std::hypot(error_of(true_shares - emulated_shares), (calibrated - shares).matrix().norm());
  return correction;
}

}  // namespace shingle::fit
