#include "engine/layouts/known_modes.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "engine/worker/optimisations.hpp"
#include "engine/worker/streams.hpp"
#include "math/stats/numeric.hpp"
#include "search/laplace.hpp"

namespace shingle::engine {
namespace {

// A search is complete once each mode has so many hits, and it has gone on so many times as long as
// the last new one took.
constexpr std::int64_t hits_wanted = 3;
constexpr std::size_t cancellation = 3;
// Under this log share a mode has a small basin, and its like that were missed are slight too.
constexpr double slight_share = -9;
// Twice as many as can have a part.
constexpr std::size_t most_modes = 512;
// Peaks so far under the highest, and so much further for each dimension, are not even told apart.
constexpr double lowest_peak = -200;
constexpr double lower_per_dimension = 5;
// A little heavier than normal, so that a shape still ranks points far from its peak.
constexpr double laplace_degrees = 30;
// A peak is tested for a valley against so many of the nearest modes, each at nine evaluations.
constexpr std::size_t neighbours_tested = 3;
// A smaller rise does not pay for a new shape.
constexpr double least_rise = 0.1;

/// Whether the density, far out along each of some axes of the mode's shape, has fallen less than
/// half as far as a normal one would.
bool has_heavy_tails(UnconstrainedDensity& density, const Mode& mode) {
  // In standard deviations, and enough axes that a curved mode does not pass for a heavy one.
  constexpr double reach = 12;
  constexpr std::size_t axes_tested = 4;
  const std::size_t size = mode.peak.point.size();
  for (std::size_t axis = 0; axis < std::min(size, axes_tested); ++axis) {
    std::vector<double> point = mode.peak.point;
    for (std::size_t i = axis; i < size; ++i) point[i] += reach * mode.shape.root[i * size + axis];
    if (!(density(point) > mode.peak.log_density - square(reach) / 4)) return false;
  }
  return true;
}

}  // namespace

std::vector<double> log_shares(std::span<const Mode> modes) {
  double heaviest = -infinity;
  for (const Mode& mode : modes)
    heaviest = std::max(heaviest, mode.peak.log_density + mode.log_volume);
  std::vector<double> shares;
  for (const Mode& mode : modes) {
    const double allowance = mode.weighed ? 0 : real(mode.peak.point.size()) / 2;
    shares.push_back(std::min(0.0, mode.peak.log_density + mode.log_volume + allowance - heaviest));
  }
  return shares;
}

void KnownModes::follow(const Mode& earlier) {
  const auto place = add(
      kernels::optimise(density_, earlier.peak.point, earlier.shape.root[0], {}, earlier.scales),
      0);
  if (place && earlier.matters) modes_[*place].matters = true;
}

std::optional<std::size_t> KnownModes::add(kernels::Peak peak, std::size_t start) {
  // An optimisation that ran out of steps may only have lacked the scales, so the best of them goes
  // on.
  const bool record =
      peak.log_density > std::exchange(highest_, std::max(highest_, peak.log_density));
  const double lowest = lowest_peak - lower_per_dimension * real(peak.point.size());
  if (!(peak.reached || record) || peak.log_density < highest_normal_ + lowest) return {};

  auto place = place_of(peak);
  if (!place || peak.log_density > modes_[*place].peak.log_density + least_rise) {
    const std::vector<double> scales = kernels::polish(density_, peak);
    highest_ = std::max(highest_, peak.log_density);
    if (!peak.reached) return {};
    place = place_of(peak);
    if (!place) {
      overflowed_ = overflowed_ || modes_.size() == most_modes;
      if (overflowed_) return {};
      place = modes_.size();
      modes_.emplace_back();
      shapes_.emplace_back();
      first_found_.push_back(start);
    }
    if (peak.log_density > modes_[*place].peak.log_density + least_rise) {
      describe(*place, std::move(peak), scales);
      if (has_heavy_tails(density_, modes_[*place])) {
        heavy_tails_ = true;
        // Seeing through its shadow takes its shape at the very top, which is known only now.
        describe(*place, modes_[*place].peak, scales);
      }
    }
  }
  modes_[*place].starts += start > 0 ? 1 : 0;
  return place;
}

bool KnownModes::complete(std::size_t starts) const {
  const auto shares = log_shares(modes_);
  for (std::size_t m = 0; m < modes_.size(); ++m) {
    if (shares[m] > slight_share &&
        (modes_[m].starts < hits_wanted || cancellation * first_found_[m] > starts))
      return false;
  }
  return !modes_.empty() && !overflowed_;
}

std::optional<std::size_t> KnownModes::place_of(const kernels::Peak& peak) {
  if (const auto place = mode_near(shapes_, peak.point)) return place;
  std::vector<std::pair<double, std::size_t>> order;
  for (std::size_t m = 0; m < shapes_.size(); ++m)
    order.emplace_back(shapes_[m].distance(peak.point), m);
  std::ranges::sort(order);
  for (const auto& [distance, m] :
       std::span(order).first(std::min(order.size(), neighbours_tested))) {
    if (kernels::joined(density_, peak, modes_[m].peak)) return m;
  }
  return {};
}

void KnownModes::describe(std::size_t place, kernels::Peak peak,
                          const std::vector<double>& scales) {
  Mode& mode = modes_[place];
  mode.scales = kernels::finite_or_one(scales);
  const kernels::Laplace laplace = kernels::laplace(density_, peak, mode.scales);
  mode.peak = std::move(peak);
  mode.shape = shapes_[place] = cover::make_reference(mode.peak.point, laplace.covariance,
                                                      laplace_degrees, density_.periods());
  mode.log_volume =
      mode.shape.log_root_determinant() + real(scales.size()) / 2 * std::log(2 * std::numbers::pi);
  mode.flat_way = laplace.flat_way;
  if (mode.scales != scales) {
    mode.flat_way.clear();
    for (const double scale : scales) mode.flat_way.push_back(std::isinf(scale) ? 1 : 0);
  }
  Rng rng = stream(target_.setup(), Purpose::shape, place);
  mode.normal =
      mode.flat_way.empty() && kernels::is_near_normal(density_, mode.peak, mode.shape.root, rng);
  if (mode.normal) highest_normal_ = std::max(highest_normal_, mode.peak.log_density);
}

}  // namespace shingle::engine
