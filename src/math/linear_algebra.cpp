#include "math/linear_algebra.hpp"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>
#include <Eigen/QR>

namespace shingle::math {

std::optional<Matrix> cholesky(const Matrix& symmetric) {
  const Eigen::LLT<Matrix> factors(symmetric);
  Matrix lower = factors.matrixL();
  if (factors.info() != Eigen::Success || !lower.allFinite()) return {};
  return lower;
}

Matrix cholesky_or_diagonal(const Matrix& covariance) {
  constexpr double least_variance = 1e-200;
  if (auto lower = cholesky(covariance)) return std::move(*lower);
  return covariance.diagonal().cwiseMax(least_variance).cwiseSqrt().asDiagonal();
}

Matrix Spectrum::with_values(const Vector& others) const {
  return vectors * others.asDiagonal() * vectors.transpose();
}

Spectrum spectrum(const Matrix& symmetric) {
  const Eigen::SelfAdjointEigenSolver<Matrix> solver(symmetric);
  return {solver.eigenvalues(), solver.eigenvectors()};
}

Matrix solve_lower(const Matrix& lower, const Matrix& right) {
  return lower.triangularView<Eigen::Lower>().solve(right);
}

Matrix solve_semidefinite(const Matrix& symmetric, const Matrix& right) {
  return symmetric.ldlt().solve(right);
}

Matrix least_squares(const Matrix& terms, const Matrix& right) {
  return terms.householderQr().solve(right);
}

Matrix basis_along(const Vector& direction) {
  return Matrix(direction).householderQr().householderQ();
}

}  // namespace shingle::math
