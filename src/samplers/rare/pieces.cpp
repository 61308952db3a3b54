#include "samplers/rare/pieces.hpp"

#include <algorithm>
#include <numeric>

#include "math/mixtures/clusters.hpp"

namespace shingle::rare {
namespace {

// Effective points. More would only cut a curved piece finer.
constexpr double most_points_told = 1000;
// Clusters are one piece if they share this much of each. A slight one goes with its closest if it
// shares this much of itself, but must not join two pieces.
constexpr double least_overlap = 0.01;

}  // namespace

std::vector<Piece> pieces_among(View points, View weights) {
  fit::Cloud cloud{fit::as_matrix(points, points.size() / weights.size()),
                   fit::as_matrix(weights, 1)};
  cloud.weights /= cloud.size();
  cloud.weights *= std::min(most_points_told, fit::effective_size(cloud.weights));
  const Eigen::ArrayXXd members = fit::memberships(cloud);
  const fit::Matrix weighted = members.colwise() * cloud.weights;
  fit::Matrix shared = weighted.transpose() * members.matrix();
  shared = shared.cwiseMax(shared.transpose()).eval();
  shared.diagonal().setZero();
  const fit::Column masses = weighted.colwise().sum().transpose();

  // Each cluster is labelled by the heaviest that it hangs together with.
  Eigen::ArrayX<fit::Index> labels(masses.size());
  std::iota(labels.begin(), labels.end(), 0);
  for (fit::Index i = 0; i < masses.size(); ++i) {
    for (fit::Index j = 0; j < i; ++j) {
      const auto [lighter, other] = masses[i] < masses[j] ? std::pair(i, j) : std::pair(j, i);
      const bool closest = shared(i, j) == shared.row(lighter).maxCoeff();
      if (shared(i, j) < least_overlap * masses[closest ? lighter : other]) continue;
      fit::Index heavy = labels[i];
      fit::Index light = labels[j];
      if (masses[heavy] < masses[light]) std::swap(heavy, light);
      std::replace(labels.begin(), labels.end(), light, heavy);
    }
  }
  std::vector<Piece> pieces;
  for (fit::Index k = 0; k < masses.size(); ++k) {
    if (labels[k] != k) continue;
    pieces.push_back(
        {fit::as_vector(
             members(Eigen::indexing::all, fit::rows_where(labels == k)).rowwise().sum()),
         fit::as_vector(weighted.col(k))});
  }
  return pieces;
}

}  // namespace shingle::rare
