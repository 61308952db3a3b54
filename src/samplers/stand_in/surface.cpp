#include "samplers/stand_in/surface.hpp"

#include "math/linear_algebra.hpp"
#include "math/stats/numeric.hpp"

namespace shingle::fit {
namespace {

constexpr Scales first_scales{.additive = 0, .noise = 1e-4, .reach = 12, .slope = 10};
constexpr Index most_components = 64;
// Of all the functions' variance, and of one's squared mean. Less is rounding.
constexpr double least_unexplained = 1e-12;
constexpr double least_relative_variance = 1e-26;
// The gradients are measured at so many inputs, over this step.
constexpr Index gradients_measured = 150;
constexpr double gradient_step = 0.1;
// Of the mean bend. A direction that seems straight must still be seen.
constexpr double least_bend = 1e-3;

/// Orthonormal rows that span the given ones, by Gram and Schmidt's rule with the longest first.
Matrix reduced_basis(Matrix rows) {
  Matrix basis = Matrix::Zero(std::min(most_components, rows.cols()), rows.cols());
  Index count = 0;
  for (Index longest = 0;
       count < basis.rows() && rows.rowwise().squaredNorm().maxCoeff(&longest) > least_unexplained;
       ++count) {
    basis.row(count) = rows.row(longest).normalized();
    rows -= (rows * basis.row(count).transpose()) * basis.row(count);
  }
  return basis.topRows(std::max<Index>(count, 1));
}

/// From the scatter of a fit's gradients, as in a recursive feature machine (Radhakrishnan et al.,
/// 2024). It is shrunk towards the axes, which takes fewer calls to learn.
Matrix metric_from(const Process& process, const Matrix& metric) {
  const Matrix inputs = process.known_inputs().topRows(std::min(gradients_measured, process.count));
  const Matrix here = predictions(process, inputs);
  Matrix gradients(here.size(), metric.rows());
  for (Index j = 0; j < metric.rows(); ++j) {
    const Matrix rises =
        predictions(process, inputs.rowwise() + gradient_step * metric.row(j)) - here;
    gradients.col(j) = (rises.rowwise() - rises.colwise().mean()).reshaped();
  }
  Matrix scatter = gradients.transpose() * gradients;
  scatter.diagonal() *= 2;
  if (!(scatter.trace() > 0) || !scatter.allFinite()) return metric;
  const math::Spectrum bends = math::spectrum(scatter);
  const Column weights = (bends.values.array() / bends.values.mean()).max(least_bend).sqrt();
  return bends.with_values((weights / weights.mean()).sqrt());
}

}  // namespace

Surface refitted(const Surface& last, const Observations& at, const Matrix& values) {
  const Eigen::ArrayXXd weights =
      values.array().isFinite().cast<double>().colwise() / at.tolerances;
  const auto mean_of = [&](const Eigen::ArrayXXd& terms) -> Eigen::RowVectorXd {
    return (weights > 0).select(weights * terms, 0).colwise().sum() / weights.colwise().sum();
  };
  const Eigen::RowVectorXd means = mean_of(values);
  const Matrix gaps = (weights > 0).select(values.rowwise() - means, 0);
  const Column variances = mean_of(gaps.array().square()).transpose();
  const Flags varies = variances > least_relative_variance * means.transpose().array().square();
  // Each counts the same, and together they have a variance of 1.
  const Column units = varies.select((variances * real(varies.count())).sqrt(), 0);
  const Matrix scores = gaps * varies.select(units.inverse(), 0).matrix().asDiagonal();
  const Matrix basis = reduced_basis(at.tolerances.rsqrt().matrix().asDiagonal() * scores);
  const Matrix components = scores * basis.transpose();

  const Index size = at.inputs.cols();
  Matrix metric = Matrix::Identity(size, size);
  if (!last.empty()) metric = as_matrix(last.metric, static_cast<std::size_t>(size));
  const Scales scales = last.empty() ? first_scales : last.process.scales;
  Observations stretched{at.inputs * metric, at.tolerances};
  metric = metric_from(fit_process(scales, stretched, components), metric);
  stretched.inputs = at.inputs * metric;
  return {as_vector(metric.transpose().reshaped()),
          fit_process(likeliest_scales(scales, stretched, components), stretched, components),
          as_vector(means.transpose()),
          as_vector((units.matrix().asDiagonal() * basis.transpose()).reshaped())};
}

Matrix values_on(const Surface& surface, const Matrix& inputs) {
  const std::size_t count = surface.means.size();
  const Matrix metric = as_matrix(surface.metric, static_cast<std::size_t>(inputs.cols()));
  return (predictions(surface.process, inputs * metric) * as_matrix(surface.basis, count))
             .rowwise() +
         as_matrix(surface.means, count).row(0);
}

}  // namespace shingle::fit
