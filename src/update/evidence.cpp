#include "update/evidence.hpp"

#include "cover/bridge.hpp"
#include "cover/links.hpp"
#include "math/mixtures/student.hpp"
#include "math/stats/batch_means.hpp"
#include "math/stats/weights.hpp"

namespace shingle::carry {
namespace {

constexpr Index bridge_pairs = 256;
constexpr Index pairs_in_batch = 4;
constexpr int bridge_iterations = 20;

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

  const auto pair = [&](Index i) { return cover::BridgePair{ratios[bridge_pairs + i], ratios[i]}; };
  double log_mass = ratios.head(bridge_pairs).mean();
  cover::BridgeSums sums;
  cover::BridgeTerms terms;
  for (int iteration = 0; iteration < bridge_iterations; ++iteration) {
    sums = {};
    for (Index i = 0; i < bridge_pairs; ++i) sums.add(pair(i), log_mass);
    terms = sums.terms(log_mass);
    log_mass += terms.correction();
  }
  if (!std::isfinite(log_mass) || !(sums.effective_pairs() >= cover::visits_for_a_link)) return {};
  stats::BatchAccumulator batches(1);
  for (Index first = 0; first < bridge_pairs; first += pairs_in_batch) {
    double error = 0;
    for (Index i = first; i < first + pairs_in_batch; ++i) error += terms.error_of(pair(i));
    batches.add({&error, 1}, 1, 1);
  }
  return LogEvidence{log_mass, std::sqrt(std::move(batches).finish().variance(0))};
}

}  // namespace shingle::carry
