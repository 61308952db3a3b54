#include "math/mixtures/student.hpp"

#include <complex>
#include <numbers>

#include "math/linear_algebra.hpp"
#include "math/stats/draws.hpp"
#include "math/stats/numeric.hpp"

namespace shingle::cover {

using Eigen::MatrixXd;
using Eigen::VectorXd;

namespace {

double offset_from(const Reference& reference, View point, std::size_t i) {
  const double gap = point[i] - reference.centre[i];
  return reference.periods.empty() ? gap : shortest_gap(gap, reference.periods[i]);
}

/// Cuts each circle opposite the points' mean direction.
void unwrap(MutableView points, View periods) {
  const std::size_t size = periods.size();
  std::vector<double> centre(size);
  for (std::size_t i = 0; i < size; ++i) {
    if (periods[i] == 0) continue;
    const double radians = 2 * std::numbers::pi / periods[i];
    std::complex<double> sum;
    for (std::size_t at = i; at < points.size(); at += size)
      sum += std::polar(1.0, radians * points[at]);
    centre[i] = std::arg(sum) / radians;
  }
  for (std::size_t at = 0; size > 0 && at < points.size(); at += size)
    wrap_towards(centre, periods, points.subspan(at, size));
}

}  // namespace

double Reference::log_root_determinant() const {
  double total = 0;
  for (std::size_t i = 0; i < centre.size(); ++i) total += std::log(root[i * (centre.size() + 1)]);
  return total;
}

double Reference::distance(View point) const {
  thread_local std::vector<double> whitened;
  whitened.resize(centre.size());
  double total = 0;
  for (std::size_t i = 0; i < centre.size(); ++i) {
    const double* const row = &root[i * centre.size()];
    double left = offset_from(*this, point, i);
    for (std::size_t j = 0; j < i; ++j) left -= row[j] * whitened[j];
    total += square(whitened[i] = left / row[i]);
  }
  return total;
}

double Reference::log_density(View point) const {
  return log_peak - (degrees + real(centre.size())) / 2 * std::log1p(distance(point) / degrees);
}

double Reference::alignment(View point, View gradient) const {
  double along = 0;
  double steepness = 0;
  for (std::size_t j = 0; j < centre.size(); ++j) {
    double whitened = 0;
    for (std::size_t i = j; i < centre.size(); ++i)
      whitened += root[i * centre.size() + j] * gradient[i];
    steepness += square(whitened);
    along -= gradient[j] * offset_from(*this, point, j);
  }
  return along / std::sqrt(steepness * distance(point));
}

bool Reference::draw(MutableView point, Rng& rng) const {
  rng.fill_normal(point);
  const double stretch = std::sqrt(degrees / (2 * stats::draw_gamma(degrees / 2, rng)));
  for (std::size_t i = centre.size(); i-- > 0;) {
    double total = 0;
    for (std::size_t j = 0; j <= i; ++j) total += root[i * centre.size() + j] * point[j];
    point[i] = centre[i] + stretch * total;
  }
  for (std::size_t i = 0; i < periods.size(); ++i) {
    if (periods[i] > 0 && std::abs(point[i] - centre[i]) > periods[i] / 2) return false;
  }
  return true;
}

Reference make_reference(View centre, View scale, double degrees, View periods) {
  const Eigen::Index size = std::ssize(centre);
  const Eigen::Map<const MatrixXd> matrix(scale.data(), size, size);
  const MatrixXd upper = math::cholesky_or_diagonal(matrix).transpose();
  Reference made{
      {centre.begin(), centre.end()}, {upper.data(), upper.data() + upper.size()}, degrees};
  made.log_peak = std::lgamma((degrees + real(size)) / 2) - std::lgamma(degrees / 2) -
                  real(size) / 2 * std::log(degrees * std::numbers::pi) -
                  made.log_root_determinant();
  made.periods.assign(periods.begin(), periods.end());
  return made;
}

Reference fit_reference(std::vector<double> points, std::size_t dimension, View periods) {
  unwrap(points, periods);
  const std::size_t count = points.size() / dimension;
  const Eigen::Map<const MatrixXd> columns(points.data(), static_cast<Eigen::Index>(dimension),
                                           static_cast<Eigen::Index>(count));
  VectorXd weights = VectorXd::Ones(columns.cols());
  Reference best;
  double best_score = -infinity;
  for (const double degrees : {100, 30, 12, 6, 3}) {
    Reference fitted;
    double score = 0;
    // Expectation-maximisation, with Kent, Tyler and Vardi's divisor, from the last fit's weights.
    for (int iteration = 0; iteration < 3; ++iteration) {
      const VectorXd centre = columns * weights / weights.sum();
      const MatrixXd gaps = (columns.colwise() - centre) * weights.cwiseSqrt().asDiagonal();
      MatrixXd scale = gaps * gaps.transpose() / weights.sum();
      if (count < 3 * dimension) scale = scale.diagonal().eval().asDiagonal();
      fitted = make_reference({centre.data(), dimension}, {scale.data(), dimension * dimension},
                              degrees, periods);
      score = 0;
      for (std::size_t i = 0; i < count; ++i) {
        const View point = View(points).subspan(i * dimension, dimension);
        weights[static_cast<Eigen::Index>(i)] =
            (degrees + real(dimension)) / (degrees + fitted.distance(point));
        score += fitted.log_density(point);
      }
    }
    if (!best.centre.empty() && !(score > best_score)) break;
    best = std::move(fitted);
    best_score = score;
  }
  return best;
}

std::size_t likeliest(std::span<const Reference> references, View point) {
  std::size_t best = 0;
  double highest = -infinity;
  for (std::size_t k = 0; k < references.size(); ++k) {
    if (const double value = references[k].log_density(point); value > highest) {
      highest = value;
      best = k;
    }
  }
  return best;
}

}  // namespace shingle::cover
