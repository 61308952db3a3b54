#include "update/evidence.hpp"

#include "cover/links.hpp"
#include "math/mixtures/student.hpp"
#include "math/stats/batch_means.hpp"
#include "math/stats/numeric.hpp"
#include "math/stats/weights.hpp"

namespace shingle::carry {
namespace {

constexpr Index bridge_pairs = 256;
constexpr Index pairs_in_batch = 4;
constexpr int bridge_iterations = 20;

double variance_of_sum(const Eigen::ArrayXd& terms) {
  stats::BatchAccumulator batches(1);
  for (Index first = 0; first < terms.size(); first += pairs_in_batch) {
    const double residual = (terms.segment(first, pairs_in_batch) - terms.mean()).sum();
    batches.add({&residual, 1}, 1, 1);
  }
  return std::move(batches).finish().variance(0);
}

}  // namespace

std::optional<LogEvidence> bridged_evidence(const Density& density, const Matrix& points,
                                            View weights, View periods, Rng& rng) {
  const auto size = static_cast<std::size_t>(points.rows());
  // A density that was fitted to the very samples would seem nearer the target than it is.
  const std::size_t half = weights.size() / 2;
  if (half < bridge_pairs) return {};
  const Matrix fitted = points(Eigen::indexing::all, stats::resample(weights.first(half), half));
  const cover::Reference reference =
      cover::fit_reference({fitted.data(), fitted.data() + fitted.size()}, size, periods);

  Matrix both(points.rows(), 2 * bridge_pairs);
  both.leftCols(bridge_pairs) = points.rightCols(half)(
      Eigen::indexing::all, stats::resample(weights.last(half), bridge_pairs));
  Eigen::ArrayXd ratios(both.cols());
  for (Index i = 0; i < both.cols(); ++i) {
    const MutableView point(both.col(i).data(), size);
    const bool near = i < bridge_pairs || reference.draw(point, rng);
    ratios[i] = near ? -reference.log_density(point) : -infinity;
  }
  ratios += density(both, false).log_densities.array();

  double log_mass = ratios.head(bridge_pairs).mean();
  Eigen::ArrayXd samples;
  Eigen::ArrayXd draws;
  for (int iteration = 0; iteration < bridge_iterations; ++iteration) {
    samples = (1 + (ratios.head(bridge_pairs) - log_mass).exp()).inverse();
    draws = (1 + (log_mass - ratios.tail(bridge_pairs)).exp()).inverse();
    log_mass += std::log(draws.sum() / samples.sum());
  }
  double variance = 0;
  for (const Eigen::ArrayXd& terms : {samples, draws}) {
    if (!(square(terms.sum()) / terms.square().sum() >= cover::visits_for_a_link)) return {};
    variance += variance_of_sum(terms) / square(terms.sum());
  }
  return LogEvidence{log_mass, std::sqrt(variance)};
}

}  // namespace shingle::carry
