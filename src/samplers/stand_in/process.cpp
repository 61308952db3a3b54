#include "samplers/stand_in/process.hpp"

#include "math/linear_algebra.hpp"
#include "math/stats/numeric.hpp"

namespace shingle::fit {
namespace {

// Prior variances: of the constant, and of the covariates' share.
constexpr double constant_variance = 100;
constexpr double share_variance = 0.3;
// Of an additive term's, that of its product with another input, and with two. Those let a ridge
// shift and widen along an input.
constexpr double shift_variance = 0.5;
constexpr double width_variance = 0.03;
// The additive terms are so many bumps along each input, so far apart and of this squared width.
constexpr Index bumps_in_line = 9;
constexpr double bump_spacing = 1.5;
constexpr double squared_bump_width = 3;

// A scale moves by this factor, if that gains so many nats. With more noise or a shorter reach, a
// process would pass off a curved ridge as noise and never learn it.
constexpr double scale_step = 3;
constexpr double least_gain_of_step = 0.5;
constexpr Scales least_scales{1e-7, 1e-5, 1e-4, 1e-6, 3};
constexpr Scales most_scales{1, 1e4, 1e4, 0.011, 30};
constexpr Index most_calls_for_scales = 400;
// Past this an input's powers would swamp the rest.
constexpr double farthest_input = 1e3;

// So many points' covariances with the observations stay in the cache.
constexpr Index points_in_tile = 64;

struct Basis {
  Basis(const Matrix& given, const Scales& scales)
      : inputs(given.cwiseMin(farthest_input).cwiseMax(-farthest_input)) {
    const Index lines = scales.additive > 0 ? bumps_in_line : 0;
    bumps.resize(inputs.rows(), lines * inputs.cols());
    for (Index k = 0; k < lines; ++k) {
      const double place = real(k) - real(bumps_in_line - 1) / 2;
      bumps.middleCols(k * inputs.cols(), inputs.cols()) =
          (1 + (inputs.array() / bump_spacing - place).square() / squared_bump_width)
              .inverse()
              .square();
    }
  }

  Matrix inputs;
  Matrix bumps;
};

/// Of each row of one basis with each of another.
class Pairs {
 public:
  Pairs(const Basis& one, const Basis& other)
      : size_(real(one.inputs.cols())),
        products_(one.inputs * other.inputs.transpose()),
        overlaps_(one.bumps * other.bumps.transpose()),
        squared_distances_(
            ((-2 * products_).colwise() + one.inputs.rowwise().squaredNorm().array()).rowwise() +
            other.inputs.rowwise().squaredNorm().transpose().array()) {}

  /// The smooth term is rational quadratic, which is quick and has detail at many lengths.
  [[nodiscard]] Matrix covariances(const Scales& scales) const {
    return constant_variance + products_ * (scales.slope + scales.quadratic * products_) +
           scales.additive * overlaps_ *
               (1 + products_ * (shift_variance + width_variance * products_)) +
           scales.smooth / (1 + squared_distances_ * (1 / (scales.reach * size_)));
  }

  /// Of these values at the other basis's rows. Each counts for less by as much as its squared
  /// distance exceeds the least.
  [[nodiscard]] Eigen::VectorXd highest_nearby(View values) const {
    Column highest = Column::Constant(products_.rows(), -infinity);
    Column nearest = Column::Constant(products_.rows(), infinity);
    for (Index j = 0; const double value : values) {
      highest = highest.max(value - squared_distances_.col(j));
      nearest = nearest.min(squared_distances_.col(j++));
    }
    return highest + nearest;
  }

 private:
  double size_;
  Eigen::ArrayXXd products_;
  Eigen::ArrayXXd overlaps_;
  Eigen::ArrayXXd squared_distances_;
};

Pairs pairs_among(const Observations& at, const Scales& scales) {
  const Basis basis(at.inputs, scales);
  return {basis, basis};
}

/// Of the observations' covariance. Empty if rounding defeats it.
std::optional<Matrix> root_for(const Scales& scales, const Observations& at, const Pairs& pairs) {
  Matrix covariance =
      pairs.covariances(scales) + share_variance * at.covariates * at.covariates.transpose();
  covariance.diagonal().array() += scales.noise * at.tolerances;
  return math::cholesky(covariance);
}

}  // namespace

Scales likeliest_scales(Scales scales, const Observations& at, const Matrix& values) {
  const Index count = std::min(most_calls_for_scales, values.rows());
  const Observations some{at.inputs.topRows(count), at.tolerances.head(count),
                          at.covariates.head(count)};
  const Pairs pairs = pairs_among(some, scales);
  const auto log_likelihood = [&](const Scales& trial) {
    const std::optional<Matrix> root = root_for(trial, some, pairs);
    if (!root) return -infinity;
    return -math::solve_lower(*root, values.topRows(count)).squaredNorm() / 2 -
           root->diagonal().array().log().sum();
  };
  double best = log_likelihood(scales);
  const auto move = [&](double Scales::*scale, double factor) {
    Scales trial = scales;
    trial.*scale *= factor;
    if (!Interval{least_scales.*scale, most_scales.*scale}.contains(trial.*scale)) return false;
    const double found = log_likelihood(trial);
    if (!(found > best + least_gain_of_step)) return false;
    best = found;
    scales = trial;
    return true;
  };
  for (const auto scale :
       {&Scales::noise, &Scales::smooth, &Scales::reach, &Scales::quadratic, &Scales::additive}) {
    const double factor = move(scale, scale_step) ? scale_step : 1 / scale_step;
    while (move(scale, factor)) {
    }
  }
  return scales;
}

Process fit_process(const Scales& scales, const Observations& at, const Matrix& values) {
  const Pairs pairs = pairs_among(at, scales);
  Matrix weights = Matrix::Zero(values.rows(), values.cols());
  // Rounding may ask for more noise.
  for (Scales trial = scales; trial.noise < constant_variance; trial.noise *= 100) {
    const std::optional<Matrix> root = root_for(trial, at, pairs);
    if (!root) continue;
    weights =
        root->triangularView<Eigen::Lower>().transpose().solve(math::solve_lower(*root, values));
    break;
  }
  return {scales, at.inputs.rows(), as_vector(at.inputs.reshaped()), as_vector(weights.reshaped()),
          as_vector(share_variance * weights.transpose() * at.covariates)};
}

Matrix predictions(const Process& process, const Matrix& inputs,
                   const Eigen::VectorXd& covariates) {
  const Basis known(process.known_inputs(), process.scales);
  const Eigen::Map<const Matrix> weights(process.weights.data(), process.count,
                                         std::ssize(process.shares));
  Matrix found = Matrix::Zero(inputs.rows(), weights.cols());
  if (covariates.size() > 0) found = covariates * as_matrix(process.shares, process.shares.size());
  for (Index first = 0; first < inputs.rows(); first += points_in_tile) {
    const Index count = std::min(points_in_tile, inputs.rows() - first);
    const Pairs pairs(Basis(inputs.middleRows(first, count), process.scales), known);
    auto some = found.middleRows(first, count);
    some += pairs.covariances(process.scales) * weights;
    if (!process.ceilings.empty()) some = some.cwiseMin(pairs.highest_nearby(process.ceilings));
  }
  return found;
}

Nearest nearest_row(const Matrix& rows, const Eigen::RowVectorXd& point) {
  Nearest found;
  found.squared_distance = (rows.rowwise() - point).rowwise().squaredNorm().minCoeff(&found.row);
  return found;
}

}  // namespace shingle::fit
