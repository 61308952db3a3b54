#include "samplers/rare/subspace.hpp"

#include "math/linear_algebra.hpp"
#include "math/mixtures/clusters.hpp"
#include "math/mixtures/splitting.hpp"
#include "math/stats/numeric.hpp"

namespace shingle::rare {
namespace {

using fit::Cloud;
using fit::Index;
using fit::Matrix;

// A covariance takes so many effective points for each entry.
constexpr double points_per_entry = 3;
constexpr double fewest_fitted = 12;
// In nats for each point: what a direction must gain on points that did not choose it.
constexpr double least_direction_gain = 0.03;
// Behind a wall the density falls off exponentially, which only the Student share covers.
constexpr double least_heavy_share = 0.3;

Matrix second_moments(const Matrix& points, const fit::Column& weights) {
  const Matrix scaled = points.array().colwise() * (weights / weights.sum()).sqrt();
  return scaled.transpose() * scaled;
}

/// How many rows are worth one independent point, by batch means in the median coordinate.
double design_effect(const Cloud& cloud) {
  constexpr Index batches = 8;
  const Index length = cloud.points.rows() / batches;
  if (length < 2) return 1;
  const Eigen::ArrayXXd terms =
      (cloud.points.rowwise() - cloud.weights.matrix().transpose() * cloud.points / cloud.size())
          .array()
          .colwise() *
      cloud.weights;
  fit::Column squares = fit::Column::Zero(cloud.dimension());
  for (Index b = 0; b < batches; ++b)
    squares += terms.middleRows(b * length, length).colwise().sum().square().transpose();
  std::vector<double> effects =
      fit::as_vector(squares / terms.square().colwise().sum().transpose().max(1e-300));
  std::ranges::sort(effects);
  return std::max(1.0, 1.25 * effects[(effects.size() - 1) / 2]);
}

Eigen::VectorXd shrunk_mean(const Cloud& cloud) {
  const fit::Moments moments = fit::moments_of(cloud.points, cloud.weights);
  const double variance = moments.covariance.diagonal().mean();
  const Eigen::VectorXd mean =
      fit::shrunk(moments.mean, std::max(variance, 1 / cloud.size()) / cloud.size()).density;
  return mean.isZero(0) ? moments.mean : mean;
}

/// The first direction is the mean's, which is known better than any principal axis. The others are
/// the principal axes across it, from the shortest up.
Matrix directions_of(const Cloud& cloud) {
  const auto& [points, weights, periods] = cloud;
  const Index size = points.cols();
  const Matrix turn = math::basis_along(shrunk_mean(cloud));
  const Matrix across = turn.rightCols(size - 1);
  const auto axes = math::spectrum(second_moments(points * across, weights));
  Matrix directions(size, size);
  directions << turn.col(0), across * axes.vectors;
  return directions;
}

/// The places, in directions_of(), of those that one half of the cloud finds and the other
/// confirms.
std::vector<Index> telling_directions(const Cloud& cloud, std::size_t most) {
  const Index half = cloud.points.rows() / 2;
  const Index rest = cloud.points.rows() - half;
  const Matrix directions = directions_of({cloud.points.topRows(half), cloud.weights.head(half)});
  fit::Column variances =
      second_moments(cloud.points.bottomRows(rest) * directions, cloud.weights.tail(rest))
          .diagonal();
  std::vector<double> sorted = fit::as_vector(variances);
  std::ranges::sort(sorted);
  variances /= sorted[sorted.size() / 2];
  const fit::Column gains = (variances - 1 - variances.log()) / 2;
  const double least = least_direction_gain + 10 / cloud.size();
  std::vector<Index> kept{0};
  for (Index low = 1, high = cloud.dimension() - 1; kept.size() < most && low <= high;) {
    if (!(std::max(gains[low], gains[high]) > least)) break;
    kept.push_back(gains[high] > least ? high-- : low++);
  }
  return kept;
}

/// Behind a flat wall its weights are bounded, which no fitted covariance can promise.
Shape shifted_normal(const Cloud& cloud, double spread) {
  const Eigen::VectorXd mean = shrunk_mean(cloud);
  return {fit::as_vector(mean.normalized()),
          {{{1, {mean.norm()}, {spread}}}, least_heavy_share},
          spread};
}

Shape fit_shape(const Cloud& cloud, double spread) {
  const Index size = cloud.dimension();
  if (cloud.size() < fewest_fitted) return shifted_normal(cloud, spread);
  const auto most = static_cast<std::size_t>(std::sqrt(cloud.size() / points_per_entry));
  const Matrix basis =
      static_cast<std::size_t>(size) <= most
          ? Matrix(Matrix::Identity(size, size))
          : Matrix(directions_of(cloud)(Eigen::indexing::all, telling_directions(cloud, most)));
  const Matrix within = cloud.points * basis;
  Shape shape{fit::as_vector(basis.reshaped()), fit::fit_mixture({within, cloud.weights}).density};
  shape.mixture.heavy = std::max(shape.mixture.heavy, least_heavy_share);
  if (basis.cols() == size) return shape;
  const fit::Column across = (cloud.points - within * basis.transpose()).rowwise().squaredNorm();
  shape.spread =
      std::sqrt((across * cloud.weights).sum() / (cloud.size() * real(size - basis.cols())));
  return shape;
}

}  // namespace

ImportanceMixture fit_importance(Cloud cloud, double spread, double shifted_share) {
  const double effect = design_effect(cloud);
  cloud.weights /= effect;
  const Eigen::ArrayXXd members = fit::memberships({cloud.points / spread, cloud.weights});
  const double fitted_share = (1 - shifted_share) / (members.cols() > 1 ? 2 : 1);
  ImportanceMixture importance;
  importance.emplace_back(fit_shape(cloud, spread)).weight = fitted_share;
  // A light cluster is the likeliest to have been underrated.
  fit::Column shares = (members.colwise() * cloud.weights).colwise().sum().sqrt();
  shares /= shares.sum();
  for (Index k = 0; k < members.cols(); ++k) {
    const fit::Column own = members.col(k);
    const std::vector<Index> rows = fit::rows_where(own > own.maxCoeff() / 20);
    Cloud cluster{cloud.points(rows, Eigen::indexing::all), (cloud.weights * own)(rows)};
    cluster.weights *= fit::effective_size(cluster.weights) / cluster.weights.sum() / effect;
    if (members.cols() > 1)
      importance.emplace_back(fit_shape(cluster, spread)).weight = fitted_share * shares[k];
    if (shifted_share > 0)
      importance.emplace_back(shifted_normal(cluster, spread)).weight = shifted_share * shares[k];
  }
  return importance;
}

}  // namespace shingle::rare
