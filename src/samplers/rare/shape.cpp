#include "samplers/rare/shape.hpp"

#include <numbers>

#include "math/mixtures/mixture.hpp"
#include "math/stats/numeric.hpp"

namespace shingle::rare {
namespace {

Eigen::Map<const fit::Matrix> basis_of(const Shape& shape) {
  return {shape.basis.data(), static_cast<fit::Index>(shape.dimension()),
          static_cast<fit::Index>(shape.rank())};
}

}  // namespace

Shape round_shape(std::size_t dimension, double spread) {
  Shape shape{std::vector<double>(dimension), {{{1, {0}, {spread}}}, 0}, spread};
  shape.basis[0] = 1;
  return shape;
}

void add(ImportanceMixture& importance, const ImportanceMixture& more, double share) {
  for (const Shape& shape : more) importance.emplace_back(shape).weight *= share;
}

void draw(std::span<const Shape> importance, Rng& rng, MutableView point) {
  for (double rest = rng.uniform(); importance.size() > 1 && (rest -= importance[0].weight) >= 0;)
    importance = importance.subspan(1);
  const auto basis = basis_of(importance[0]);
  Eigen::VectorXd within(basis.cols());
  fit::draw(importance[0].mixture, rng, {within.data(), importance[0].rank()});
  Eigen::VectorXd across(basis.rows());
  for (double& value : across) value = importance[0].spread * rng.normal();
  within -= basis.transpose() * across;
  across += basis * within;
  std::ranges::copy(across, point.begin());
}

std::vector<double> log_densities(std::span<const Shape> importance, View points) {
  const fit::Matrix all = fit::as_matrix(points, importance[0].dimension());
  const fit::Column squares = all.rowwise().squaredNorm();
  fit::Column total;
  for (const Shape& shape : importance) {
    const fit::Matrix within = all * basis_of(shape);
    fit::Column own = fit::log_density(shape.mixture, within) + std::log(shape.weight);
    if (const double across = real(shape.dimension() - shape.rank()); across > 0) {
      own -=
          (squares - within.rowwise().squaredNorm().array()).max(0) / (2 * square(shape.spread)) +
          across * std::log(2 * std::numbers::pi * square(shape.spread)) / 2;
    }
    total = total.size() == 0 ? own : fit::log_sum(total, own);
  }
  return fit::as_vector(total);
}

void crank(View from, MutableView to, double step, double spread, Rng& rng) {
  const double kept = std::sqrt(1 - square(step));
  for (std::size_t i = 0; i < from.size(); ++i)
    to[i] = kept * from[i] + step * spread * rng.normal();
}

}  // namespace shingle::rare
