#include "math/mixtures/clusters.hpp"

#include <ranges>

#include "math/stats/numeric.hpp"

namespace shingle::fit {
namespace {

constexpr Index most_clusters = 64;
constexpr int most_false_starts = 3;
constexpr int clustering_steps = 4;
// A new cluster begins at the mean of so many points, since in many dimensions one is mostly noise.
constexpr int founders = 4;
// In nats, for being the best of many places.
constexpr double price_of_cluster = 4;

struct Clustering {
  Eigen::ArrayXXd memberships;
  /// For each point, over a standard normal's.
  Column log_densities = {};
  /// The log likelihood, less Akaike's price.
  double score = 0;
};

/// Expectation and maximisation.
Clustering settled(Eigen::ArrayXXd memberships, const Cloud& cloud) {
  Clustering found{std::move(memberships)};
  for (int step = 0; step < clustering_steps; ++step) {
    const Matrix weights = found.memberships.colwise() * cloud.weights;
    const Eigen::RowVectorXd masses = weights.colwise().sum().cwiseMax(1e-100);
    Matrix centres = cloud.points.transpose() * weights * masses.cwiseInverse().asDiagonal();
    found.score = 0;
    for (Index k = 0; k < centres.cols(); ++k) {
      const auto [centre, parameters] = shrunk(centres.col(k), 1 / std::max(1.0, masses[k]));
      centres.col(k) = centre;
      found.score -= parameters + price_of_cluster;
    }
    const Eigen::ArrayXXd logs =
        (cloud.points * centres).array().rowwise() +
        ((masses / cloud.size()).array().log() - centres.colwise().squaredNorm().array() / 2);
    const Column tops = logs.rowwise().maxCoeff();
    found.memberships = (logs.colwise() - tops).max(-100).exp();
    const Column totals = found.memberships.rowwise().sum();
    found.memberships.colwise() /= totals;
    found.log_densities = tops + totals.log();
  }
  found.score += (cloud.weights * found.log_densities).sum();
  return found;
}

}  // namespace

Fitted<Eigen::VectorXd> shrunk(const Column& mean, double noise) {
  const auto slight = (mean.square() < noise * (2 + 3 * std::log(real(mean.size())))).eval();
  const double count = real(slight.count());
  const double kept =
      count < 3 ? 1 : std::fmax(0, 1 - 1.3 * count * noise / slight.select(mean.square(), 0).sum());
  return {slight.select(kept * mean, mean), real(mean.size()) - (1 - kept) * count};
}

Eigen::ArrayXXd memberships(const Cloud& cloud) {
  const Index count = cloud.points.rows();
  Clustering best = settled(Eigen::ArrayXXd::Ones(count, 1), cloud);
  Column excuses = Column::Zero(count);
  for (int failures = 0; failures < most_false_starts && best.memberships.cols() < most_clusters;) {
    Index stray = 0;
    (best.log_densities + excuses).minCoeff(&stray);
    Eigen::ArrayXXd more(count, best.memberships.cols() + 1);
    more << best.memberships, Column::Zero(count);
    const Column nearness = (cloud.points * cloud.points.row(stray).transpose()).array() -
                            best.log_densities - cloud.points.rowwise().squaredNorm().array() / 2;
    excuses[stray] = infinity;
    for (const Index i : falling_order(as_vector(nearness)) | std::views::take(founders)) {
      more.row(i).setZero();
      more(i, more.cols() - 1) = 1;
      excuses[i] = infinity;
    }
    Clustering trial = settled(std::move(more), cloud);
    if (trial.score > best.score) {
      best = std::move(trial);
      failures = 0;
    } else {
      ++failures;
    }
  }
  return best.memberships;
}

}  // namespace shingle::fit
