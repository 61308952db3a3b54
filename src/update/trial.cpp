#include "update/trial.hpp"

#include <algorithm>

#include "math/linear_algebra.hpp"
#include "math/stats/numeric.hpp"
#include "update/growth.hpp"
#include "update/move.hpp"
#include "update/tail_check.hpp"

namespace shingle::carry {
namespace {

// Above it a move could not win back its own calls.
constexpr double ample_efficiency = 0.995;
// A move's algebra takes seconds here.
constexpr Index most_moved_dimensions = 500;
// In nats under the median. Lighter weights waste their own sample, and no more.
constexpr double lightest_that_counts = 3;
constexpr auto judged = static_cast<Index>(judging_points);

Index points_for_growth(const Match& match) {
  return match.neighbours.empty() ? 0 : 96 + 3 * std::ssize(match.neighbours);
}

bool can_move(const Match& match, bool has_gradient, Index points) {
  const Index size = std::ssize(match.places);
  return match.movable && size <= most_moved_dimensions &&
         judged + points_for_move(size, has_gradient) <= points;
}

/// The effective share of log-normal weights with this spread. Kish's would need more points to see
/// the heavy ones.
double efficiency_of(const Vector& before, const Vector& after) {
  std::vector<double> gains;
  for (const double gain : Vector(after - before)) {
    if (std::isfinite(gain)) gains.push_back(gain);
  }
  if (gains.empty()) return 0;
  std::ranges::sort(gains);
  const Eigen::ArrayXd floored = Eigen::ArrayXd::Map(gains.data(), std::ssize(gains))
                                     .max(gains[gains.size() / 2] - lightest_that_counts);
  return real(gains.size()) / real(before.size()) *
         std::exp(-(floored - floored.mean()).square().mean());
}

/// With the new target's coordinates in the order of the places.
Targets in_order(const Targets& targets, const Match& match) {
  const auto after = [&](const Matrix& points, bool with_gradients) {
    Matrix placed(points.rows(), points.cols());
    placed(match.places, Eigen::indexing::all) = points;
    Values found = targets.after(placed, with_gradients);
    if (with_gradients)
      found.gradients = found.gradients(match.places, Eigen::indexing::all).eval();
    return found;
  };
  return {targets.before, after, targets.has_gradient};
}

std::vector<double> flat(const Matrix& matrix) {
  return {matrix.data(), matrix.data() + matrix.size()};
}

kernels::Hint hint_from(const Move& move, const Growth& growth, const Match& match) {
  const Growth linear{0 * growth.centre, growth.slopes, growth.root};
  Matrix root = move.root;
  root(match.places, Eigen::indexing::all) = linear.grown(move.root);
  const auto lower = math::cholesky(root * root.transpose());
  if (!lower) return {};
  const Matrix inverse = math::solve_lower(*lower, Matrix::Identity(root.rows(), root.rows()));
  return {flat(inverse.colwise().norm().cwiseInverse()), flat(lower->transpose())};
}

Plan plan_for(const Match& match, const Growth& growth, const Move* move, double efficiency,
              std::vector<double> tail_gains) {
  Map map{.places = match.same && move == nullptr ? std::vector<std::size_t>() : match.places,
          .centre = flat(growth.centre),
          .slopes = flat(growth.slopes),
          .root = flat(growth.root),
          .log_widths = flat(growth.log_widths),
          .log_determinant = growth.log_determinant()};
  if (move == nullptr) return {std::move(map), efficiency, std::move(tail_gains)};
  map.shift = flat(move->shift);
  map.matrix = flat(move->matrix);
  map.log_determinant += move->log_determinant;
  return {std::move(map),  efficiency,  std::move(tail_gains),
          move->reshaping, move->drift, hint_from(*move, growth, match)};
}

}  // namespace

std::size_t points_for_trial(const Match& match, bool has_gradient, std::size_t most) {
  const Index for_move = can_move(match, has_gradient, static_cast<Index>(most))
                             ? points_for_move(std::ssize(match.places), has_gradient)
                             : 0;
  return judging_points + static_cast<std::size_t>(std::max(for_move, points_for_growth(match)));
}

Plan try_carrying(const Targets& targets, const Match& match, const Matrix& points, Rng& rng) {
  if (points.cols() < judged + points_for_growth(match)) return {};
  Matrix all(match.places.size(), points.cols());
  all.topRows(points.rows()) = points;
  for (double& normal : all.bottomRows(all.rows() - points.rows()).reshaped())
    normal = rng.normal();
  const Targets ordered = in_order(targets, match);
  const std::optional<Growth> growth =
      fit_growth(ordered, all.middleCols(judged, points_for_growth(match)), match.neighbours);
  if (!growth) return {};

  const Targets both = growth->joined(ordered);
  const Vector before = both.before(all.leftCols(judged), false).log_densities;
  const auto efficiency = [&](const Density& after) {
    return efficiency_of(before, after(all.leftCols(judged), false).log_densities);
  };
  const double staying = efficiency(both.after);
  std::optional<Move> move;
  if (staying < ample_efficiency && can_move(match, both.has_gradient, all.cols()))
    move = fit_move(both, all.rightCols(all.cols() - judged));
  const Density moved = [&](const Matrix& from, bool) {
    return move ? both.after((*move)(from), false)
                : Values{Vector::Constant(from.cols(), -infinity)};
  };
  const double moving = efficiency(moved);
  const Plan afresh{.drift = move ? move->drift : -std::log(staying)};
  if (std::max(staying, moving) < least_efficiency) return afresh;

  const TailCheck tail_check(both.before, all, before, match.integers);
  for (const bool moves : {moving > staying, moving <= staying}) {
    const double share = moves ? moving : staying;
    if (share < least_efficiency) break;
    std::vector<double> gains = tail_check.gains(moves ? moved : both.after);
    if (std::ranges::max(gains) <= most_tail_gain)
      return plan_for(match, *growth, moves && move ? &*move : nullptr, share, std::move(gains));
  }
  return afresh;
}

}  // namespace shingle::carry
