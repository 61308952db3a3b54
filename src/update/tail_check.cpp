#include "update/tail_check.hpp"

#include <numeric>

#include "math/stats/numeric.hpp"

namespace shingle::carry {
namespace {

// In standard deviations and in nats: about the farthest of some thousands of normal samples.
constexpr double tail_distance = 4;
constexpr double tail_fall = 8;
constexpr Interval near_tail{5, 14};
constexpr double farthest_tail = 16;
constexpr int most_bisections = 10;
constexpr Index most_ray_coordinates = 256;
// Rays along coordinates miss a wall across many of them, so some samples are pushed outwards too.
constexpr Index pushed_samples = 24;
constexpr Index most_walls = 6;
// In nats. It counts as a density of zero, for which models often give a huge negative number.
constexpr double sheer_fall = 1e6;

}  // namespace

TailCheck::TailCheck(const Density& before, const Matrix& points, const Vector& log_densities,
                     const std::vector<bool>& integers)
    : centre_(points.rowwise().mean()), height_(before(centre_, false).log_densities[0]) {
  // The mean may lie between modes, or off a curved ridge.
  if (Index best = 0; log_densities.maxCoeff(&best) > height_) {
    centre_ = points.col(best);
    height_ = log_densities[best];
  }
  cast_rays(before, points, integers);
  find_walls(before, points, log_densities);
}

void TailCheck::cast_rays(const Density& before, const Matrix& points,
                          const std::vector<bool>& integers) {
  const Matrix centred = points.colwise() - points.rowwise().mean();
  const Index stride = (points.rows() - 1) / most_ray_coordinates + 1;
  Matrix ways(points.rows(), 2 * ((points.rows() - 1) / stride + 1));
  for (Index j = 0, ray = 0; j < points.rows(); j += stride, ray += 2) {
    // The others follow it as they do in the samples.
    Vector way = centred * centred.row(j).normalized().transpose() / std::sqrt(real(points.cols()));
    const auto coordinate = static_cast<std::size_t>(j);
    if (integers[coordinate]) way[j] = std::max(way[j], 1 / tail_distance);
    ways.col(ray) = -way;
    ways.col(ray + 1) = way;
    places_.insert(places_.end(), {2 * coordinate, 2 * coordinate + 1});
  }

  ends_ = ways;
  falls_ = Vector::Zero(ways.cols());
  Vector near = falls_;
  Vector far = Vector::Constant(ways.cols(), infinity);
  Vector lengths = Vector::Constant(ways.cols(), tail_distance);
  std::vector<Index> open(places_.size());
  std::iota(open.begin(), open.end(), 0);
  for (int round = 0; round <= most_bisections && !open.empty(); ++round) {
    const Matrix tried =
        (ways(Eigen::indexing::all, open) * lengths(open).asDiagonal()).colwise() + centre_;
    const Vector found = before(tried, false).log_densities;
    std::vector<Index> still;
    for (Index i = 0; const Index ray : open) {
      const double fall = height_ - found[i];
      const bool too_near = fall < near_tail.lower;
      if (!too_near || far[ray] == infinity) {
        ends_.col(ray) = tried.col(i);
        falls_[ray] = fall;
      }
      ++i;
      (too_near ? near : far)[ray] = lengths[ray];
      lengths[ray] = far[ray] < infinity ? std::midpoint(near[ray], far[ray]) : 2 * near[ray];
      if (!near_tail.contains(fall) && lengths[ray] <= farthest_tail) still.push_back(ray);
    }
    open = std::move(still);
  }
}

void TailCheck::find_walls(const Density& before, const Matrix& points,
                           const Vector& log_densities) {
  const Index count = std::min(pushed_samples, log_densities.size());
  const Matrix pushed = (2 * points.leftCols(count)).colwise() - centre_;
  const Vector found = before(pushed, false).log_densities;
  std::vector<Index> walled;
  for (Index i = 0; i < count && std::ssize(walled) < most_walls; ++i) {
    if (log_densities[i] - found[i] > sheer_fall) walled.push_back(i);
  }
  inside_ = points(Eigen::indexing::all, walled);
  outside_ = pushed(Eigen::indexing::all, walled);
  Vector heights = log_densities(walled);
  for (int round = 0; round < most_bisections && !walled.empty(); ++round) {
    const Matrix middle = (inside_ + outside_) / 2;
    const Vector there = before(middle, false).log_densities;
    for (Index i = 0; i < there.size(); ++i) {
      const bool within = heights[i] - there[i] < sheer_fall;
      (within ? inside_ : outside_).col(i) = middle.col(i);
      if (within) heights[i] = there[i];
    }
  }
  // Models also fail far out, where no mass is. Twice as far, a normal falls by 1.5 a dimension.
  std::vector<Index> weighty;
  for (Index i = 0; const Index sample : walled) {
    if (log_densities[sample] - heights[i] < near_tail.upper + 2 * real(points.rows()))
      weighty.push_back(i);
    ++i;
  }
  inside_ = inside_(Eigen::indexing::all, weighty).eval();
  outside_ = outside_(Eigen::indexing::all, weighty).eval();
}

std::vector<double> TailCheck::gains(const Density& after) const {
  Matrix all(centre_.size(), 1 + ends_.cols() + 2 * inside_.cols());
  all << centre_, ends_, inside_, outside_;
  const Vector found = after(all, false).log_densities;
  const Vector steps = found.tail(inside_.cols()) - found.segment(1 + ends_.cols(), inside_.cols());
  const bool uncovered = found[0] == -infinity || (steps.array() > -near_tail.lower).any();
  std::vector<double> gains(2 * static_cast<std::size_t>(centre_.size()), uncovered ? infinity : 0);
  for (Index ray = 0; ray < ends_.cols() && !uncovered; ++ray) {
    const double fall = found[0] - found[1 + ray];
    // Gains add up over batches, and a wall that stays must not offset those to come.
    const bool at_wall = falls_[ray] > near_tail.upper || fall > sheer_fall;
    gains[places_[static_cast<std::size_t>(ray)]] =
        at_wall ? std::max(0.0, tail_fall - fall)
                : std::max(-tail_fall,
                           (falls_[ray] - fall) * tail_fall / std::max(falls_[ray], tail_fall));
  }
  return gains;
}

}  // namespace shingle::carry
