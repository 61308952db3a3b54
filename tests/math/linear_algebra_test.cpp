#include "math/linear_algebra.hpp"

#include <algorithm>
#include <cmath>

#include <shingle/rng.hpp>

#include "support/property.hpp"

namespace shingle::test {
namespace {

math::Matrix normal_matrix(Eigen::Index rows, Eigen::Index columns, Rng& rng) {
  math::Matrix matrix(rows, columns);
  for (double& entry : matrix.reshaped()) entry = rng.normal();
  return matrix;
}

bool product_is(const math::Matrix& left, const math::Matrix& right, const math::Matrix& whole) {
  return (left.lazyProduct(right) - whole).norm() < 1e-10 * (1 + whole.norm());
}

TEST(LinearAlgebra, EachDecompositionGivesItsMatrixBack) {
  expect_always([](std::uint16_t seed) {
    Rng rng(seed);
    const auto size = static_cast<Eigen::Index>(1 + rng.below(12));
    const math::Matrix terms = normal_matrix(size + 8, size, rng);
    const math::Matrix square = terms.transpose().lazyProduct(terms);
    const math::Matrix right = normal_matrix(size, 2, rng);

    const math::Matrix lower = math::cholesky_or_diagonal(square);
    RC_ASSERT(lower.isLowerTriangular() && product_is(lower, lower.transpose(), square));
    RC_ASSERT(product_is(lower, math::solve_lower(lower, right), right));
    RC_ASSERT(product_is(square, math::solve_semidefinite(square, right), right));

    const math::Spectrum axes = math::spectrum(square);
    const math::Matrix root = axes.with_values(axes.values.cwiseSqrt());
    RC_ASSERT(std::ranges::is_sorted(std::span(axes.values.data(), axes.values.size())));
    RC_ASSERT(product_is(root, root, square));

    const math::Matrix response = normal_matrix(size + 8, 1, rng);
    RC_ASSERT(product_is(square, math::least_squares(terms, response),
                         terms.transpose().lazyProduct(response)));

    const math::Matrix basis = math::basis_along(right.col(0));
    RC_ASSERT(product_is(basis.transpose(), basis, math::Matrix::Identity(size, size)));
    RC_ASSERT(std::abs(basis.col(0).dot(right.col(0).normalized())) > 1 - 1e-10);
  });
}

TEST(LinearAlgebra, ACovarianceWithNoRootKeepsItsVariances) {
  for (const double covariance : {7.0, std::nan("")}) {
    const math::Matrix matrix{{4, covariance}, {covariance, 9}};
    EXPECT_FALSE(math::cholesky(matrix));
    EXPECT_TRUE(math::cholesky_or_diagonal(matrix) == math::Matrix({{2, 0}, {0, 3}}));
  }
}

}  // namespace
}  // namespace shingle::test
