// The dense decompositions. Eigen's templates for them are slow to compile, so only this unit has
// them. Of a symmetric matrix, only the lower triangle is read.
#pragma once

#include <Eigen/Core>
#include <optional>

#include <shingle/types.hpp>

namespace shingle::math {

using Matrix = Eigen::MatrixXd;
using Vector = Eigen::VectorXd;

/// The lower triangular L with L L' equal to a symmetric matrix. Empty unless that is finite and
/// positive definite.
[[nodiscard]] std::optional<Matrix> cholesky(const Matrix& symmetric);

/// Where a covariance has no such root, that of its variances alone.
[[nodiscard]] Matrix cholesky_or_diagonal(const Matrix& covariance);

struct Spectrum {
  /// From the least up.
  Vector values;
  /// Orthonormal, in columns.
  Matrix vectors;

  /// The matrix that has the same eigenvectors, and these eigenvalues.
  [[nodiscard]] Matrix with_values(const Vector& others) const;
};

[[nodiscard]] Spectrum spectrum(const Matrix& symmetric);

/// Each gives the X with A X = B.
[[nodiscard]] Matrix solve_lower(const Matrix& lower, const Matrix& right);
[[nodiscard]] Matrix solve_semidefinite(const Matrix& symmetric, const Matrix& right);
/// A may have more rows than columns, which must be independent.
[[nodiscard]] Matrix least_squares(const Matrix& terms, const Matrix& right);

/// An orthogonal matrix whose first column lies along the vector, or against it.
[[nodiscard]] Matrix basis_along(const Vector& direction);

}  // namespace shingle::math

namespace shingle {

inline View view(const Eigen::VectorXd& vector) {
  return {vector.data(), static_cast<std::size_t>(vector.size())};
}

inline MutableView view(Eigen::VectorXd& vector) {
  return {vector.data(), static_cast<std::size_t>(vector.size())};
}

}  // namespace shingle
