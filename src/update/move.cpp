// A quadratic is fitted to the log weights, and the map is corrected by what would cancel it on a
// normal target. What the two targets share drops out of the weights, so few points will do.
#include "update/move.hpp"

#include "math/linear_algebra.hpp"
#include "math/stats/numeric.hpp"

namespace shingle::carry {
namespace {

constexpr int most_refinements = 6;
// In variance of the log weights. After so small a correction the next would be lost in noise.
constexpr double last_refinement = 0.2;
// One correction widens no direction by more than its inverse root.
constexpr double least_curvature = 1.0 / 16;

/// About x'slope - x'curvature x / 2.
struct Quadratic {
  Vector slope;
  Matrix curvature;
};

Index terms_of_quadratic(Index dimension) { return (dimension + 1) * (dimension + 2) / 2; }

Quadratic from_gradients(const Matrix& points, const Matrix& gradients) {
  const Vector mean = points.rowwise().mean();
  const Matrix centred = points.colwise() - mean;
  const Matrix slopes =
      math::solve_semidefinite(centred * centred.transpose(), centred * gradients.transpose());
  const Matrix curvature = -(slopes + slopes.transpose()) / 2;
  return {gradients.rowwise().mean() + curvature * mean, curvature};
}

Quadratic from_values(const Matrix& points, const Vector& values) {
  const Index size = points.rows();
  Matrix terms = Matrix::Ones(points.cols(), terms_of_quadratic(size));
  terms.leftCols(size) = points.transpose();
  for (Index i = 0, t = size; i < size; ++i) {
    for (Index j = 0; j <= i; ++j) terms.col(t++) = terms.col(i).cwiseProduct(terms.col(j));
  }
  const Vector fitted = math::least_squares(terms, values);
  Matrix half = Matrix::Zero(size, size);
  for (Index i = 0, t = size; i < size; ++i) {
    for (Index j = 0; j <= i; ++j) half(i, j) = -fitted[t++];
  }
  return {fitted.head(size), half + half.transpose()};
}

struct Normal {
  Vector mean;
  Matrix root;
};

/// With gradients, its covariance is the geometric mean of the points' and the inverse of theirs,
/// which is exact for a normal target.
std::optional<Normal> normal_fit(const Matrix& points, const Matrix& gradients) {
  const auto covariance = [](const Matrix& of) -> Matrix {
    const Matrix centred = of.colwise() - of.rowwise().mean();
    return centred * centred.transpose() / real(of.cols());
  };
  const auto root = math::cholesky(covariance(points));
  if (!root) return {};
  Normal fit{points.rowwise().mean(), *root};
  if (gradients.size() == 0) return fit;
  const auto axes = math::spectrum(covariance(fit.root.transpose() * gradients));
  fit.root *= axes.vectors * axes.values.array().pow(-0.25).matrix().asDiagonal();
  fit.mean += fit.root * (fit.root.transpose() * gradients.rowwise().mean());
  return fit.root.allFinite() ? std::optional(fit) : std::nullopt;
}

Values only(const Values& all, const std::vector<Index>& kept) {
  return {all.log_densities(kept),
          all.gradients.size() == 0 ? Matrix() : Matrix(all.gradients(Eigen::indexing::all, kept))};
}

}  // namespace

Index points_for_move(Index dimension, bool has_gradient) {
  return has_gradient ? 48 + dimension + std::min<Index>(2 * dimension, 64 + dimension / 4)
                      : 48 + 3 * terms_of_quadratic(dimension) / 2;
}

std::optional<Move> fit_move(const Targets& targets, const Matrix& points) {
  const Index size = points.rows();
  const Index fewest = 16 + (targets.has_gradient ? size : terms_of_quadratic(size));
  const Values given = targets.before(points, targets.has_gradient);
  const std::vector<Index> valid = given.usable();
  if (std::ssize(valid) < fewest) return {};
  const Values before = only(given, valid);
  const std::optional<Normal> old =
      normal_fit(points(Eigen::indexing::all, valid), before.gradients);
  if (!old) return {};
  const Matrix whitening = math::least_squares(old->root, Matrix::Identity(size, size));
  const Matrix white = whitening * (points(Eigen::indexing::all, valid).colwise() - old->mean);

  Normal now = *old;
  double log_determinant = 0;
  for (int refinement = 0; refinement < most_refinements; ++refinement) {
    const Values found =
        targets.after((now.root * white).colwise() + now.mean, targets.has_gradient);
    const std::vector<Index> kept = found.usable();
    if (std::ssize(kept) < fewest) return {};
    const Values after = only(found, kept);
    const Values at = only(before, kept);
    const Quadratic gain = targets.has_gradient
                               ? from_gradients(white(Eigen::indexing::all, kept),
                                                now.root.transpose() * after.gradients -
                                                    old->root.transpose() * at.gradients)
                               : from_values(white(Eigen::indexing::all, kept),
                                             after.log_densities - at.log_densities);
    if (!gain.slope.allFinite()) return {};
    const auto axes = math::spectrum(gain.curvature);
    const Eigen::ArrayXd widths = (axes.values.array() + 1).max(least_curvature).rsqrt();
    const Matrix refined = axes.with_values(widths);
    now.root *= refined;
    now.mean += now.root * (refined * gain.slope);
    log_determinant += widths.log().sum();
    if (gain.slope.squaredNorm() + gain.curvature.squaredNorm() / 2 < last_refinement) break;
  }

  const Matrix matrix = now.root * whitening;
  const Matrix relative = whitening * now.root;
  const Eigen::ArrayXd log_widths =
      math::spectrum(relative * relative.transpose()).values.array().log() / 2;
  return Move{now.mean - matrix * old->mean,
              matrix,
              log_determinant,
              now.root,
              log_widths.abs().maxCoeff(),
              (whitening * (now.mean - old->mean)).squaredNorm() + 2 * log_widths.square().sum()};
}

}  // namespace shingle::carry
