// Vectors and matrices from a model's configuration.
#pragma once

#include <Eigen/Cholesky>
#include <string_view>

#include <shingle/config.hpp>

namespace shingle::models {

inline Eigen::Map<const Eigen::VectorXd> as_vector(View x) { return {x.data(), std::ssize(x)}; }
inline Eigen::Map<Eigen::VectorXd> as_mutable(MutableView x) { return {x.data(), std::ssize(x)}; }

/// `rows` came from this key, which an error names.
[[nodiscard]] Eigen::MatrixXd square_matrix(const Config::Matrix& rows, Eigen::Index size,
                                            const Config& config, std::string_view key);

/// Also refuses a matrix that is not symmetric and positive definite, or semidefinite if
/// `may_be_singular`.
[[nodiscard]] Eigen::MatrixXd covariance_matrix(const Config::Matrix& rows, Eigen::Index size,
                                                const Config& config, std::string_view key,
                                                bool may_be_singular = false);

/// The lower triangular L with L L' equal to a positive definite matrix, and its inverse.
[[nodiscard]] Eigen::MatrixXd lower_root(const Eigen::MatrixXd& matrix);
[[nodiscard]] Eigen::MatrixXd inverse_root(const Eigen::MatrixXd& matrix);
[[nodiscard]] Eigen::MatrixXd inverse(const Eigen::MatrixXd& matrix);

}  // namespace shingle::models
