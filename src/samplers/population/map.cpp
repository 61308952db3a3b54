#include "samplers/population/map.hpp"

#include <algorithm>

#include "math/mixtures/mixture.hpp"
#include "math/stats/numeric.hpp"

namespace shingle::fit {
namespace {

/// For one point or for many.
template <class Values, class Parent>
Values sum_of_terms(const std::vector<Term>& terms, Values sum, const Parent& parent) {
  for (const Term& term : terms) {
    if (term.power == 0) {
      sum += term.factor;
      continue;
    }
    const Values base = parent(static_cast<Index>(term.parent));
    Values power = term.factor * base;
    for (std::int64_t p = 1; p < term.power; ++p) power *= base;
    sum += power;
  }
  return sum;
}

double period_of(const Conditional& conditional, View periods) {
  return periods.empty() ? 0 : periods[conditional.coordinate];
}

}  // namespace

Column shift_of(const Conditional& conditional, const Matrix& standard) {
  return sum_of_terms<Column>(conditional.shift, Column::Zero(standard.rows()),
                              [&](Index i) { return standard.col(i).array(); });
}

Column log_scale_of(const Conditional& conditional, const Matrix& standard) {
  return sum_of_terms<Column>(
             conditional.log_scale, Column::Zero(standard.rows()),
             [&](Index i) {
               return standard.col(i).array().min(farthest_parent).max(-farthest_parent);
             })
      .min(widest_log_scale)
      .max(-widest_log_scale);
}

Column log_density(const Map& map, View periods, const Matrix& points) {
  Matrix standard(points.rows(), points.cols());
  Column total = Column::Zero(points.rows());
  for (const Conditional& conditional : map) {
    const auto i = static_cast<Index>(conditional.coordinate);
    standard.col(i) =
        shortest_gaps(points.col(i).array() - conditional.centre, period_of(conditional, periods)) /
        conditional.unit;
    Column residuals = standard.col(i).array() - shift_of(conditional, standard);
    if (!conditional.log_scale.empty()) {
      const Column log_scale = log_scale_of(conditional, standard);
      residuals *= (-log_scale).exp();
      total -= log_scale;
    }
    total += log_density(conditional.residual, residuals.matrix()) - std::log(conditional.unit);
  }
  return total;
}

Matrix whitened(const Map& map, const Matrix& points) {
  Matrix standard(points.rows(), points.cols());
  Matrix scores(points.rows(), points.cols());
  for (const Conditional& conditional : map) {
    const auto i = static_cast<Index>(conditional.coordinate);
    standard.col(i) = (points.col(i).array() - conditional.centre) / conditional.unit;
    // The residuals have a mean of zero.
    double variance = 0;
    for (const Component& part : conditional.residual.components)
      variance += part.weight * (square(part.centre[0]) + square(part.root[0]));
    scores.col(i) =
        (standard.col(i).array() - shift_of(conditional, standard)) / std::sqrt(variance);
  }
  return scores;
}

void draw(const Map& map, View periods, Rng& rng, MutableView point) {
  const auto plain = [&](Index i) { return point[static_cast<std::size_t>(i)]; };
  const auto near = [&](Index i) {
    return std::clamp(plain(i), -farthest_parent, farthest_parent);
  };
  for (const Conditional& conditional : map) {
    const MutableView value = point.subspan(conditional.coordinate, 1);
    draw(conditional.residual, rng, value);
    value[0] *= std::exp(std::clamp(sum_of_terms(conditional.log_scale, 0.0, near),
                                    -widest_log_scale, widest_log_scale));
    value[0] += sum_of_terms(conditional.shift, 0.0, plain);
  }
  for (const Conditional& conditional : map) {
    double& value = point[conditional.coordinate];
    const double period = period_of(conditional, periods);
    value *= conditional.unit;
    value = period > 0 && std::abs(value) > period / 2 ? unknown : conditional.centre + value;
  }
}

}  // namespace shingle::fit
