// The gradient in the new coordinates is regressed on the position, which is a Newton step for the
// whole conditional density. A step stands if it raises the mean log weight.
#include "update/growth.hpp"

#include <utility>

#include "math/linear_algebra.hpp"
#include "math/stats/numeric.hpp"

namespace shingle::carry {
namespace {

constexpr int most_growth_trials = 16;
// In nats of the mean log weight.
constexpr double slight_rise = 0.02;
// Of the present width, where the density curves upwards.
constexpr double blind_widening = 4;
// Of a standard deviation.
constexpr double difference_step = 1e-3;

/// Least squares on the columns that earn their place, taken one by one from `first` on. A state
/// depends on few others, so this needs far fewer points than there are coordinates.
Vector sparse_slopes(const Matrix& centred, const Vector& response, Index first) {
  const double price = std::exp(-(2 * std::log(real(centred.cols())) + 2) / real(centred.rows()));
  const Eigen::ArrayXd sizes = centred.colwise().squaredNorm();
  Matrix rest = centred;
  Vector residual = response;
  std::vector<Index> taken;
  for (Index next = first; std::ssize(taken) < centred.rows() / 2;) {
    taken.push_back(next);
    const Vector way = rest.col(next).normalized();
    residual -= way * way.dot(residual);
    rest -= way * (way.transpose() * rest).eval();
    const Eigen::ArrayXd left = rest.colwise().squaredNorm();
    const Eigen::ArrayXd gains =
        (left > 1e-14 * sizes).select((rest.transpose() * residual).array().square() / left, 0);
    const double squares = residual.squaredNorm();
    if (!(squares - gains.maxCoeff(&next) < price * squares) ||
        squares < 1e-20 * response.squaredNorm())
      break;
  }
  const Vector units = sizes(taken).sqrt().inverse();
  const Matrix chosen = centred(Eigen::indexing::all, taken) * units.asDiagonal();
  Vector slopes = Vector::Zero(centred.cols());
  slopes(taken) = units.cwiseProduct(math::least_squares(chosen, response));
  return slopes;
}

/// With the gradient in the new coordinates alone.
Values sound(const Targets& targets, const Growth& growth, const Matrix& grown) {
  Values found = targets.after(grown, targets.has_gradient);
  if (targets.has_gradient) return {found.log_densities, found.gradients.bottomRows(growth.size())};
  found.gradients.resize(growth.size(), grown.cols());
  for (Index j = 0; j < growth.size(); ++j) {
    const double step = difference_step * growth.root(j, j);
    Matrix beside = grown;
    beside.row(grown.rows() - growth.size() + j).array() += step;
    found.gradients.row(j) =
        (targets.after(beside, false).log_densities - found.log_densities) / step;
  }
  return found;
}

Growth newton_step(const Growth& from, const Matrix& grown, const Matrix& gradients) {
  const Index size = from.size();
  const Index old = grown.rows() - size;
  const Vector mean = grown.rowwise().mean();
  const Vector pull = gradients.rowwise().mean();
  const Matrix centred = (grown.colwise() - mean).transpose();
  Matrix slopes(size, grown.rows());
  for (Index j = 0; j < size; ++j)
    slopes.row(j) = sparse_slopes(centred, gradients.row(j).array() - pull[j], old + j);

  const Matrix precision = -from.root.transpose() * slopes.rightCols(size) * from.root;
  const auto axes = math::spectrum((precision + precision.transpose()) / 2);
  const Eigen::ArrayXd curvatures = axes.values;
  const Vector widths = (curvatures > 0).select(curvatures.rsqrt(), blind_widening);
  const Matrix root = from.root * axes.vectors * widths.asDiagonal();
  const Matrix covariance = root * root.transpose();
  const Matrix on_old = covariance * slopes.leftCols(old);
  return {mean.tail(size) + covariance * pull - on_old * mean.head(old), on_old,
          math::cholesky_or_diagonal(covariance)};
}

/// Where a normal z is too narrow by the factor exp(w), the gradient of the log weight is about
/// 2wz. Without this, a state's weights would be heavy just where its scale parameter is large.
Growth with_widths(Growth growth, const Matrix& points, const Matrix& gradients) {
  const Index old = growth.slopes.cols();
  const Vector mean = points.topRows(old).rowwise().mean();
  Matrix terms = Matrix::Ones(points.cols(), old + 1);
  terms.leftCols(old) = (points.topRows(old).colwise() - mean).transpose();
  const Matrix misfits = growth.root.transpose() * gradients + points.bottomRows(growth.size());
  growth.log_widths.resize(growth.size(), old + 1);
  for (Index j = 0; j < growth.size(); ++j) {
    Vector fitted =
        sparse_slopes(points.row(old + j).asDiagonal() * terms, misfits.row(j), old) / 2;
    fitted[old] -= fitted.head(old).dot(mean);
    growth.log_widths.row(j) = fitted;
  }
  return growth;
}

Growth first_guess(const Matrix& points, std::span<const std::optional<Index>> neighbours) {
  const Index size = std::ssize(neighbours);
  Growth guess{Vector::Zero(size), Matrix::Zero(size, points.rows() - size),
               Matrix::Identity(size, size)};
  for (Index j = 0; const std::optional<Index>& neighbour : neighbours) {
    if (neighbour) {
      const Eigen::ArrayXd values = points.row(*neighbour);
      guess.slopes(j, *neighbour) = 1;
      guess.root(j, j) = std::sqrt((values - values.mean()).square().mean());
    }
    ++j;
  }
  return guess;
}

}  // namespace

Eigen::ArrayXXd Growth::widths(const Matrix& points) const {
  if (log_widths.size() == 0) return Eigen::ArrayXXd::Ones(size(), points.cols());
  const Index old = slopes.cols();
  return ((log_widths.leftCols(old) * points.topRows(old)).colwise() + log_widths.col(old))
      .array()
      .exp();
}

Matrix Growth::grown(Matrix points) const {
  const Matrix noise = widths(points) * points.bottomRows(size()).array();
  points.bottomRows(size()) =
      Matrix((slopes * points.topRows(slopes.cols()) + root * noise).colwise() + centre);
  return points;
}

Targets Growth::joined(const Targets& targets) const {
  const auto before = [&](const Matrix& points, bool with_gradients) {
    Values found = targets.before(points.topRows(slopes.cols()), with_gradients);
    found.log_densities += log_standard_normal(points.bottomRows(size()));
    if (!with_gradients) return found;
    found.gradients.conservativeResize(points.rows(), Eigen::NoChange);
    found.gradients.bottomRows(size()) = -points.bottomRows(size());
    return found;
  };
  const auto after = [&](const Matrix& points, bool with_gradients) {
    Values found = targets.after(grown(points), with_gradients);
    if (size() == 0) return found;
    const Eigen::ArrayXXd width = widths(points);
    found.log_densities += width.log().colwise().sum().matrix().transpose();
    if (!with_gradients) return found;
    const Index old = slopes.cols();
    const Matrix by_new = found.gradients.bottomRows(size());
    const Eigen::ArrayXXd by_normals = width * (root.transpose() * by_new).array();
    found.gradients.topRows(old) += slopes.transpose() * by_new;
    found.gradients.bottomRows(size()) = by_normals;
    if (log_widths.size() == 0) return found;
    found.gradients.topRows(old) += log_widths.leftCols(old).transpose() *
                                    (by_normals * points.bottomRows(size()).array() + 1).matrix();
    return found;
  };
  return {before, after, targets.has_gradient};
}

std::optional<Growth> fit_growth(const Targets& targets, const Matrix& points,
                                 std::span<const std::optional<Index>> neighbours) {
  Growth next = first_guess(points, neighbours);
  if (neighbours.empty()) return next;
  std::optional<Growth> best;
  double highest = -infinity;
  for (int trial = 0; trial < most_growth_trials; ++trial) {
    const Matrix grown = next.grown(points);
    const Values found = sound(targets, next, grown);
    const bool usable = std::ssize(found.usable()) == points.cols();
    const double rise =
        usable ? found.log_densities.mean() + next.log_determinant() - highest : -infinity;
    if (std::abs(rise) < slight_rise) return with_widths(next, points, found.gradients);
    if (rise > 0) {
      highest = found.log_densities.mean() + next.log_determinant();
      best = std::exchange(next, newton_step(next, grown, found.gradients));
    } else if (best) {
      // A quarter, since a step from where the density is flat overshoots by far.
      next = {(3 * best->centre + next.centre) / 4, (3 * best->slopes + next.slopes) / 4,
              (3 * best->root + next.root) / 4};
    } else {
      break;
    }
  }
  return best;
}

}  // namespace shingle::carry
