#include "samplers/population/candidates.hpp"

#include <algorithm>
#include <numeric>

#include "math/stats/numeric.hpp"
#include "samplers/population/stacking.hpp"

namespace shingle::fit {
namespace {

// Of the mean weight of an effective point.
constexpr double negligible_weight = 1e-6;
// Of the draws where the newest lie. Such a batch is too hot to be worth its density's time.
constexpr double negligible_batch = 0.01;

Column relative_weights(const Column& logs) {
  return logs.size() == 0 ? logs : Column((logs - logs.maxCoeff()).max(-300).exp());
}

}  // namespace

Column Candidates::Batch::log_intensity(const Matrix& points) const {
  return log_density(proposal, points) + log_size;
}

void Candidates::add(const Proposal& proposal, View points, View log_densities) {
  const Matrix fresh = as_matrix(points, proposal.dimension());
  const Column targets = Eigen::Map<const Column>(log_densities.data(), fresh.rows());
  const Column references = log_density(reference_, fresh);
  const Batch batch{proposal, std::log(real(fresh.rows()))};
  Column denominators = batch.log_intensity(fresh);
  for (auto earlier = batches_.begin(); earlier != batches_.end();) {
    const Column intensities = earlier->log_intensity(fresh);
    const double share = (intensities - denominators).min(0).max(-100).exp().mean();
    denominators = log_sum(denominators, intensities);
    earlier = share < negligible_batch ? batches_.erase(earlier) : earlier + 1;
  }
  denominators_ = log_sum(denominators_, batch.log_intensity(points_));
  batches_.push_back(batch);

  const std::vector<Index> rows = rows_where((targets + references + denominators).isFinite());
  const Index count = std::ssize(rows);
  points_.conservativeResize(points_.rows() + count, fresh.cols());
  points_.bottomRows(count) = fresh(rows, Eigen::indexing::all);
  const auto append = [&](Column& all, const Column& more) {
    all.conservativeResize(points_.rows());
    all.tail(count) = more(rows);
  };
  append(targets_, targets);
  append(references_, references);
  append(denominators_, denominators);
}

void Candidates::prune(double beta) {
  const Column now = weights(beta);
  const std::vector<Index> rows =
      rows_where(now > negligible_weight * now.sum() / effective_size(now));
  points_ = points_(rows, Eigen::indexing::all).eval();
  for (Column* column : {&targets_, &references_, &denominators_}) *column = (*column)(rows).eval();
}

Column Candidates::weights(double beta) const {
  return relative_weights(references_ - denominators_ + beta * (targets_ - references_));
}

double Candidates::next_beta(double beta, double size) const {
  if (effective_size(weights(1)) >= size) return 1;
  if (effective_size(weights(beta)) < size) return beta;
  double low = std::log(std::max(beta, 1e-300));
  double high = 0;
  while (high - low > 0.01) {
    const double middle = std::midpoint(low, high);
    (effective_size(weights(std::exp(middle))) >= size ? low : high) = middle;
  }
  return std::exp(low);
}

double Candidates::log_evidence() const {
  const Column logs = targets_ - denominators_;
  return logs.maxCoeff() + std::log(relative_weights(logs).sum());
}

}  // namespace shingle::fit
