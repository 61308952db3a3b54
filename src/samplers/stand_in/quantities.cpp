#include "samplers/stand_in/quantities.hpp"

#include "math/stats/numeric.hpp"

namespace shingle::fit {
namespace {

/// Whether it has a gap, or has given one value twice.
bool is_rough(std::vector<double> values) {
  if (!std::ranges::all_of(values, [](double value) { return std::isfinite(value); })) return true;
  std::ranges::sort(values);
  return std::ranges::adjacent_find(values) != values.end();
}

}  // namespace

QuantityFit refitted(const QuantityFit& last, const Observations& at,
                     std::span<const Trial* const> trials, std::span<const char> random) {
  QuantityFit next;
  std::vector<Index> rows;
  std::vector<double> derived;
  for (Index i = 0; const Trial* trial : trials) {
    if (!trial->quantities.empty()) rows.push_back(i);
    std::ranges::copy(trial->quantities, std::back_inserter(derived));
    ++i;
  }
  if (rows.empty()) return next;
  Observations some{at.inputs(rows, Eigen::indexing::all), at.tolerances(rows)};
  next.inputs = as_vector(some.inputs.transpose().reshaped());
  const Matrix found = as_matrix(derived, random.size());
  Matrix values = found;
  const Column even = Column::Ones(values.rows());
  Column outlying = Column::Zero(values.rows());
  for (auto column : values.colwise()) {
    next.rough.push_back(random[next.rough.size()] != 0 || is_rough(as_vector(column)) ? 1 : 0);
    if (next.rough.back() != 0) column.setZero();
    const Column gaps = (column.array() - median_of(column, even)).abs();
    if (const double usual = median_of(gaps, even); usual > 0)
      outlying = outlying.max(gaps / usual);
  }
  // A wild value must not bend the fit of the rest.
  constexpr double wild = 5;
  some.tolerances *= 1 + (outlying / wild).square().square();
  next.surface = refitted(last.surface, some, values);
  next.residuals = as_vector((found - values_on(next.surface, some.inputs)).transpose().reshaped());
  return next;
}

Matrix quantities_at(const QuantityFit& fit, const Matrix& inputs, std::size_t count) {
  if (fit.surface.empty())
    return Matrix::Constant(inputs.rows(), static_cast<Index>(count), unknown);
  Matrix found = values_on(fit.surface, inputs);
  const Matrix known = as_matrix(fit.inputs, static_cast<std::size_t>(inputs.cols()));
  const Matrix residuals = as_matrix(fit.residuals, count);
  for (Index i = 0; i < inputs.rows(); ++i)
    found.row(i) += residuals.row(nearest_row(known, inputs.row(i)).row);
  return found;
}

bool falls_short(const QuantityFit& fit, std::span<const Trial> fresh) {
  return fit.surface.empty() || std::ranges::any_of(fresh, [&](const Trial& trial) {
           for (std::size_t q = 0; q < trial.quantities.size(); ++q) {
             if (fit.rough[q] == 0 && !std::isfinite(trial.quantities[q])) return true;
           }
           return false;
         });
}

}  // namespace shingle::fit
