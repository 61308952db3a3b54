#include "models/matrices.hpp"

#include <fmt/format.h>

namespace shingle::models {

using Eigen::MatrixXd;

MatrixXd square_matrix(const Config::Matrix& rows, Eigen::Index size, const Config& config,
                       std::string_view key) {
  if (std::ssize(rows) != size || std::ssize(rows[0]) != size) {
    throw config.error(key, fmt::format("must have {0} rows of {0} numbers", size));
  }
  MatrixXd matrix(size, size);
  for (Eigen::Index i = 0; const auto& row : rows) matrix.row(i++) = as_vector(row);
  return matrix;
}

MatrixXd covariance_matrix(const Config::Matrix& rows, Eigen::Index size, const Config& config,
                           std::string_view key, bool may_be_singular) {
  const MatrixXd given = square_matrix(rows, size, config, key);
  const double largest = given.cwiseAbs().maxCoeff();
  if ((given - given.transpose()).cwiseAbs().maxCoeff() > 1e-6 * largest)
    throw config.error(key, "must be symmetric");
  MatrixXd matrix = (given + given.transpose()) / 2;
  const double slack = may_be_singular ? 1e-10 * largest + 1e-300 : 0;
  if (Eigen::LLT<MatrixXd>(matrix + slack * MatrixXd::Identity(size, size)).info() !=
      Eigen::Success) {
    throw config.error(
        key, may_be_singular ? "must be positive semidefinite" : "must be positive definite");
  }
  return matrix;
}

MatrixXd lower_root(const MatrixXd& matrix) {
  const Eigen::LLT<MatrixXd> factor(matrix);
  if (factor.info() != Eigen::Success)
    throw InputError("the model's variances differ too much in size to compute with");
  return factor.matrixL();
}

MatrixXd inverse_root(const MatrixXd& matrix) {
  return lower_root(matrix).triangularView<Eigen::Lower>().solve(
      MatrixXd::Identity(matrix.rows(), matrix.cols()));
}

MatrixXd inverse(const MatrixXd& matrix) {
  const MatrixXd root = inverse_root(matrix);
  return root.transpose() * root;
}

}  // namespace shingle::models
