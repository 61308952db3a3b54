#include "search/pulls.hpp"

#include <algorithm>

#include "math/linear_algebra.hpp"

namespace shingle::cover {
namespace {

/// The root is stored by rows, so by columns it is its transpose.
Eigen::Map<const Eigen::MatrixXd> transposed_root(const Reference& mode) {
  return {mode.root.data(), std::ssize(mode.centre), std::ssize(mode.centre)};
}

Eigen::Map<const Eigen::VectorXd> column(View values) {
  return {values.data(), std::ssize(values)};
}

}  // namespace

Pulls::Pulls(std::span<const Reference> modes)
    : modes_(modes), pulls_(std::ssize(modes[0].centre), std::ssize(modes)) {}

double Pulls::unexplained(View point, View gradient) {
  const auto units = transposed_root(modes_[0]);
  for (Eigen::Index m = 0; const Reference& mode : modes_) {
    const auto root = transposed_root(mode);
    rest_ = column(mode.centre) - column(point);
    for (Eigen::Index i = 0; i < rest_.size(); ++i)
      rest_[i] = (rest_[i] - root.col(i).head(i).dot(rest_.head(i))) / root(i, i);
    for (Eigen::Index i = rest_.size(); i-- > 0;)
      rest_.head(i) -= (rest_[i] /= root(i, i)) * root.col(i).head(i);
    pulls_.col(m).noalias() = units * rest_;
    pulls_.col(m++).normalize();
  }
  rest_.noalias() = units * column(gradient);
  const double steepness = rest_.norm();
  sizes_ = math::solve_semidefinite(pulls_.transpose().lazyProduct(pulls_),
                                    pulls_.transpose().lazyProduct(rest_));
  rest_ -= pulls_.lazyProduct(sizes_);
  return rest_.norm() / steepness;
}

std::size_t Pulls::strongest() const {
  return static_cast<std::size_t>(std::max_element(sizes_.begin(), sizes_.end()) - sizes_.begin());
}

void Pulls::follow_rest(MutableView point, double length) const {
  Eigen::Map<Eigen::VectorXd>(point.data(), std::ssize(point)) +=
      transposed_root(modes_[0]).transpose().lazyProduct(rest_) * (length / rest_.norm());
}

}  // namespace shingle::cover
