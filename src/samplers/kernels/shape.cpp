#include "samplers/kernels/shape.hpp"

#include <cmath>

#include "math/linear_algebra.hpp"

namespace shingle::kernels {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

Moments::Moments(Index dimension)
    : mean(dimension),
      scatter(dimension, dimension <= largest_dense_dimension ? dimension : 1),
      gap_(dimension) {
  clear();
}

void Moments::add(const VectorXd& x) {
  ++count;
  gap_ = x - mean;
  mean += gap_ / count;
  gap_ *= std::sqrt((count - 1) / count);
  if (dense()) {
    scatter.noalias() += gap_ * gap_.transpose();
  } else {
    scatter += gap_.cwiseAbs2();
  }
}

void Moments::clear() {
  count = 0;
  mean.setZero();
  scatter.setZero();
}

VectorXd Moments::variances() const {
  return (dense() ? VectorXd(scatter.diagonal()) : VectorXd(scatter)) / (count - 1);
}

Shape::Shape(Index dimension) : scales(VectorXd::Ones(dimension)) {
  if (dimension <= largest_dense_dimension) lower.setIdentity(dimension, dimension);
}

void Shape::start_from(const Hint& hint) {
  const Index size = scales.size();
  if (std::ssize(hint.scales) != size || size == 0) return;
  scales = Eigen::Map<const VectorXd>(hint.scales.data(), size);
  if (lower.size() == 0) return;
  lower = scales.asDiagonal();
  if (hint.root.empty()) return;
  lower = Eigen::Map<const MatrixXd>(hint.root.data(), size, size).transpose();
  scales = lower.rowwise().norm();
  correlated = size > 1;
}

void Shape::times(const VectorXd& in, VectorXd& out) const {
  if (correlated) {
    out.noalias() = lower * in;
  } else {
    out = scales.cwiseProduct(in);
  }
}

void Shape::transposed_times(const VectorXd& in, VectorXd& out) const {
  if (correlated) {
    out.noalias() = lower.transpose() * in;
  } else {
    out = scales.cwiseProduct(in);
  }
}

void Shape::whiten(VectorXd& vector) const {
  for (Index i = 0; i < vector.size(); ++i) {
    vector[i] = correlated ? (vector[i] - lower.row(i).head(i).dot(vector.head(i))) / lower(i, i)
                           : vector[i] / scales[i];
  }
}

void Shape::blend(const Moments& draws, double effective, double size) {
  const double trust = effective / (effective + 5);
  if (!draws.dense() || scales.size() == 1) {
    scales = (trust * draws.variances() + (1 - trust) * (size * scales).cwiseAbs2()).cwiseSqrt();
    return;
  }
  // Shrinking in the coordinates that the present shape whitens keeps the correlations it knows.
  lower *= size;
  const MatrixXd half = math::solve_lower(lower, draws.scatter / (draws.count - 1));
  const MatrixXd seen = math::solve_lower(lower, half.transpose());
  MatrixXd whitened = trust * effective / (effective + static_cast<double>(scales.size())) * seen;
  whitened.diagonal() = (trust * seen.diagonal()).array() + (1 - trust);
  if (const auto update = math::cholesky(whitened)) lower *= *update;
  correlated = true;
}

void Shape::fit(const Moments& draws, const Moments& gradients) {
  const VectorXd spread = draws.variances().cwiseSqrt();
  const VectorXd steepness = gradients.variances().cwiseSqrt();
  for (Index i = 0; i < scales.size(); ++i) {
    // Against a wall or on a slope the gradient hardly varies, and says nothing of the scale.
    const double scale =
        spread[i] * steepness[i] > 0.1 ? std::sqrt(spread[i] / steepness[i]) : spread[i];
    if (scale > 0 && std::isfinite(scale)) scales[i] = scale;
  }
  correlated = false;
  const auto dimension = static_cast<double>(scales.size());
  if (!draws.dense() || dimension == 1 || draws.count < 1.25 * dimension + 20) return;

  const auto scaled = [&](const Moments& moments, const VectorXd& by) -> MatrixXd {
    return by.asDiagonal() * (moments.scatter / (moments.count - 1)) * by.asDiagonal() +
           1e-8 * MatrixXd::Identity(by.size(), by.size());
  };
  const auto of_gradients = math::spectrum(scaled(gradients, scales));
  const MatrixXd root = of_gradients.with_values(of_gradients.values.cwiseSqrt());
  const MatrixXd inverse_root =
      of_gradients.with_values(of_gradients.values.cwiseInverse().cwiseSqrt());
  const auto middle = math::spectrum(root * scaled(draws, scales.cwiseInverse()) * root);
  if (!(middle.values.minCoeff() > 1e-4)) return;  // some direction shows no curvature
  const MatrixXd covariance =
      inverse_root * middle.with_values(middle.values.cwiseSqrt()) * inverse_root;

  // A mild correlation is not worth the noise and the cost of a full matrix.
  const VectorXd extent = math::spectrum(covariance).values;
  const auto factor = math::cholesky(covariance);
  if (!factor || !(extent.maxCoeff() > 3 * extent.minCoeff())) return;
  lower = scales.asDiagonal() * *factor;
  correlated = true;
}

}  // namespace shingle::kernels
