#include "samplers/population/leads.hpp"

#include "math/mixtures/mixture.hpp"
#include "math/stats/numeric.hpp"

namespace shingle::fit {

Matrix unboxed(Matrix points, std::span<const std::size_t> boxed) {
  for (const std::size_t i : boxed) {
    auto column = points.col(static_cast<Index>(i));
    column = column.unaryExpr(&normal_share_below);
  }
  return points;
}

Mixture unboxed(Mixture shapes, std::span<const std::size_t> boxed) {
  for (Component& shape : shapes.components) {
    for (const std::size_t i : boxed) {
      const double slope = normal_density(shape.centre[i]);
      for (std::size_t j = 0; j <= i; ++j) shape.root[j * shape.centre.size() + i] *= slope;
      shape.centre[i] = normal_share_below(shape.centre[i]);
    }
  }
  return shapes;
}

Leads::Leads(Evaluated points, const Column& hot, std::vector<std::size_t> boxed)
    : points_(std::move(points)),
      hot_(hot),
      boxed_(std::move(boxed)),
      unboxed_(unboxed(points_.points, boxed_)),
      levels_(points_.log_densities),
      taken_(static_cast<std::size_t>(levels_.size())) {
  for (const std::size_t i : boxed_)
    levels_ += points_.points.col(static_cast<Index>(i)).array().square() / 2;
  sorted_levels_ = levels_(falling_order(as_vector(levels_)));
  expected_when_hot_ = expected_by(hot + levels_ - points_.log_densities);
}

// A guess need only have the order right, so the shape of the target's tails does not matter.
Column Leads::expected_by(const Column& guess) const {
  Column expected(guess.size());
  expected(falling_order(as_vector(guess))) = sorted_levels_;
  return expected;
}

Starts Leads::take(std::size_t count, const Coverage& coverage) {
  if (levels_.size() == 0) return {};
  const Mixture shapes = unboxed(coverage.shapes(), boxed_);
  Column heights = coverage.heights();
  for (Index k = 0; const Component& shape : coverage.shapes().components) {
    for (const std::size_t i : boxed_) heights[k] += square(shape.centre[i]) / 2;
    ++k;
  }
  const Column by_modes =
      ((-squared_distances(shapes, unboxed_) / 2).rowwise() + heights.transpose())
          .rowwise()
          .maxCoeff();
  const Column expected = expected_by(by_modes).max(expected_when_hot_);
  // Far out, a point stands out by the share of its expected depth that it lacks.
  const double summit = sorted_levels_[0] + real(points_.points.cols());
  const Column shallowness = (summit - expected) / (summit - levels_);
  // Among the draws it does so by its excess.
  const Column excess = coverage.excess(points_);
  const auto weighty =
      points_.log_densities > coverage.norms().log_density - real(points_.points.cols()) &&
      excess > coverage.norms().least_excess;

  Starts starts;
  const auto take_best = [&](const Column& scores, std::size_t until) {
    for (const Index i : falling_order(as_vector(scores))) {
      if (starts.size() == until || !(scores[i] > 1)) return;
      if (taken_[static_cast<std::size_t>(i)]) continue;
      taken_[static_cast<std::size_t>(i)] = true;
      starts.push_back(as_vector(points_.points.row(i).transpose()));
    }
  };
  take_best(weighty.select(1 + excess, 0), count / 4);
  // A mode that only the hot fits have stands out by its mass.
  const Column masses = points_.log_densities - hot_;
  take_best((excess > hidden_excess).select(2 + masses - masses.minCoeff(), 0), count * 5 / 8);
  take_best(shallowness, count);
  return starts;
}

}  // namespace shingle::fit
