#include "truths/regressions.hpp"

#include <fmt/format.h>

#include <numbers>

#include "math/linear_algebra.hpp"
#include "math/stats/numeric.hpp"

namespace shingle::test {

Costly line_fit(std::uint64_t seed) {
  Rng rng(seed);
  Eigen::ArrayXd times(50);
  Eigen::ArrayXd errors(times.size());
  Eigen::ArrayXd values(times.size());
  for (Eigen::Index i = 0; i < times.size(); ++i) {
    times[i] = 10 * rng.uniform();
    errors[i] = 0.1 + 0.5 * rng.uniform();
    values[i] = (4 - times[i]) * (1 + 0.5 * rng.normal());
    values[i] += errors[i] * rng.normal();
  }
  const auto density = [=](View x) {
    const Eigen::ArrayXd line = x[0] * times + x[1];
    const Eigen::ArrayXd variances = errors.square() + (line * std::exp(x[2])).square();
    return -(square(x[0] / 5) + square(x[1] / 10) +
             ((values - line).square() / variances + variances.log()).sum()) /
           2;
  };
  return unanswered("line_fit", {{{"slope"}, {"level"}, {"log_share", {-10, 1}}}, density});
}

Costly logistic_regression(std::size_t predictors, std::uint64_t seed) {
  Rng rng(seed);
  math::Vector truth(predictors);
  for (double& coefficient : truth) coefficient = 0.4 * rng.normal();
  // Each row has the sign of its outcome.
  math::Matrix rows(600, truth.size());
  for (auto row : rows.rowwise()) {
    const double shared = 0.5 * rng.normal();
    for (double& value : row) value = shared + rng.normal();
    if (rng.uniform() * (1 + std::exp(-row.dot(truth))) > 1) row *= -1;
  }
  Plain model;
  for (std::size_t j = 1; j <= predictors; ++j)
    model.declared.push_back({fmt::format("beta[{}]", j)});
  model.density = [=](View x) {
    const Eigen::Map<const math::Vector> coefficients(x.data(), std::ssize(x));
    const Eigen::ArrayXd odds = rows * coefficients;
    return (odds.min(0) - (1 + (-odds.abs()).exp()).log()).sum() - coefficients.squaredNorm() / 8;
  };
  return unanswered(fmt::format("logistic_{}", predictors), std::move(model));
}

Costly curved_pairs(std::size_t pairs, double sd) {
  Costly target{fmt::format("curved_pairs_{}", pairs), {}, {}, {}};
  for (std::size_t j = 1; j <= pairs; ++j) {
    target.model.declared.push_back({fmt::format("x[{}]", j)});
    target.model.declared.push_back({fmt::format("y[{}]", j)});
    target.means.insert(target.means.end(), {0, 1});
    target.sds.insert(target.sds.end(), {1, std::sqrt(2 + sd * sd)});
    target.log_evidence += std::log(2 * std::numbers::pi * sd);
  }
  target.model.density = [sd](View x) {
    double total = 0;
    for (std::size_t i = 0; i < x.size(); i += 2)
      total -= (square(x[i]) + square((x[i + 1] - square(x[i])) / sd)) / 2;
    return total;
  };
  return target;
}

}  // namespace shingle::test
