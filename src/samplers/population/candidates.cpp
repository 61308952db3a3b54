#include "samplers/population/candidates.hpp"

#include <algorithm>
#include <numeric>

#include "math/stats/numeric.hpp"
#include "samplers/population/stacking.hpp"

namespace shingle::fit {
namespace {

// Of the weight of an effective point.
constexpr double negligible_weight = 1e-6;
// Of the draws where the newest lie. Such a batch is too hot to be worth its density's time.
constexpr double negligible_batch = 0.01;

template <class Array>
void extend(Array& all, const Array& more) {
  all.conservativeResize(all.rows() + more.rows(), more.cols());
  all.bottomRows(more.rows()) = more;
}

}  // namespace

void Evaluated::append(const Evaluated& more) {
  extend(points, more.points);
  extend(log_densities, more.log_densities);
}

Evaluated Evaluated::rows(const std::vector<Index>& chosen) const {
  return {points(chosen, Eigen::indexing::all), log_densities(chosen)};
}

Column Candidates::Batch::log_intensity(const Matrix& points) const {
  return log_density(proposal, points) + log_size;
}

void Candidates::add_draws(const Proposal& proposal, std::size_t count, const Evaluated& drawn) {
  const Batch batch{proposal, std::log(real(count))};
  Column denominators = batch.log_intensity(drawn.points);
  for (auto earlier = batches_.begin(); earlier != batches_.end() && denominators.size() > 0;) {
    const Column intensities = earlier->log_intensity(drawn.points);
    const double share = (intensities - denominators).min(0).max(-100).exp().mean();
    denominators = log_sum(denominators, intensities);
    earlier = share < negligible_batch ? batches_.erase(earlier) : earlier + 1;
  }
  if (denominators_.size() > 0) {
    denominators_ =
        (groups_ == 0)
            .select(log_sum(denominators_, batch.log_intensity(all_.points)), denominators_);
  }
  batches_.push_back(batch);
  add(drawn, log_density(reference_, drawn.points), denominators, 0);
}

void Candidates::add_particles(const Evaluated& moved, const Column& counts, double beta) {
  const Column references = log_density(reference_, moved.points);
  add(moved, references, references + beta * (moved.log_densities - references) - counts.log(),
      ++generations_);
}

void Candidates::add(const Evaluated& more, const Column& references, const Column& denominators,
                     int group) {
  const std::vector<Index> rows = rows_where((references + denominators).isFinite());
  all_.append(more.rows(rows));
  extend<Column>(references_, references(rows));
  extend<Column>(denominators_, denominators(rows));
  extend<Eigen::ArrayXi>(groups_, Eigen::ArrayXi::Constant(std::ssize(rows), group));
}

void Candidates::keep(const std::vector<Index>& rows) {
  all_ = all_.rows(rows);
  for (Column* column : {&references_, &denominators_}) *column = (*column)(rows).eval();
  groups_ = groups_(rows).eval();
}

void Candidates::forget_particles() { keep(rows_where(groups_ == 0)); }

void Candidates::prune(double beta) { keep(rows_where(weights(beta) > negligible_weight)); }

Column Candidates::weights(double beta) const {
  Column weights = references_ - denominators_ + beta * (all_.log_densities - references_);
  Column tops = Column::Constant(generations_ + 1, -infinity);
  for (Index i = 0; i < weights.size(); ++i)
    tops[groups_[i]] = std::max(tops[groups_[i]], weights[i]);
  weights = (weights - tops(groups_)).max(-300).exp();
  Column sums = Column::Zero(tops.size());
  Column squares = sums;
  for (Index i = 0; i < weights.size(); ++i) {
    sums[groups_[i]] += weights[i];
    squares[groups_[i]] += square(weights[i]);
  }
  return weights * sums(groups_) / squares(groups_);
}

double Candidates::next_beta(double beta, double size) const {
  if (weights(1).sum() >= size) return 1;
  if (weights(beta).sum() < size) return beta;
  double low = std::log(std::max(beta, 1e-300));
  double high = 0;
  while (high - low > 0.01) {
    const double middle = std::midpoint(low, high);
    (weights(std::exp(middle)).sum() >= size ? low : high) = middle;
  }
  return std::exp(low);
}

}  // namespace shingle::fit
