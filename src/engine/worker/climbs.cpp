#include "engine/worker/climbs.hpp"

#include <algorithm>
#include <numeric>

#include "cover/pulls.hpp"
#include "engine/worker/streams.hpp"
#include "simd/math.hpp"
#include "stats/numeric.hpp"

namespace shingle::engine {
namespace {

// So that one task of scouting costs about as much as one climb.
constexpr std::size_t starts_scouted = 32;
// Shares of a gradient that no known mode accounts for. The first is about the precision of the
// modes' shapes; past the second, a climb can be left to find its own way.
constexpr double faintest_lead = 3e-3;
constexpr double clear_lead = 0.3;
// In standard deviations. A lead that a few hops do not make clear is left to a climb.
constexpr int most_hops = 4;
constexpr double hop_length = 2;

/// A squared distance within which a climb can only end on this mode.
constexpr double near = 0.25;
// The cosine at which a gradient points straight at a mode, within the precision of its shape.
constexpr double straight = 0.9995;
// With fewer dimensions to spare, the pulls could account for a gradient by chance. With more in
// all, fitting them costs more than the gradient that it saves.
constexpr std::size_t spare_dimensions = 4;
constexpr std::size_t most_scouted_dimensions = 64;

// No one way to start finds every mode, so each gets a share of the starts that are left: from the
// model, as far out as the known modes, among them, and in a few coordinates of one.
constexpr double share_from_model = 0.5;
constexpr double share_at_like_distance = 0.4;
constexpr double share_among_modes = 0.4;
constexpr double share_beside_mode = 0.2;
// Of the farthest mode's distance from the middle, and of the distance between two modes.
constexpr Interval like_distances{0.6, 1.1};
constexpr double least_scatter = 0.15;
constexpr double scatter_range = 0.6;
// Beside a mode, one coordinate is drawn afresh, and on average this many more.
constexpr double further_coordinates = 0.7;
// With no --init, the usual box of starts is stretched by a factor from 1/2 up, over so many
// doublings. A positive parameter's stretch is limited, since it is that of a logarithm.
constexpr double doublings = 6;
constexpr double most_log_stretch = 6;
// With --init, starts fill from this share of the box, over this range of shares.
constexpr double least_reach = 0.06;
constexpr double reach_range = 50;
// A climb's first step, from 1 down to this, since a long one steps over a narrow mode.
constexpr double shortest_first_step = 1e-3;

std::vector<double> dispersed_point(const CoveredTarget& target, Rng& rng) {
  std::vector<double> point(target.dimension());
  const auto& init = target.setup().init;
  if (init.empty() && target.about().has_start && rng.uniform() < share_from_model) {
    std::vector<double> x(point.size());
    target.model().start(x, rng);
    target.transform().from_box(x, point);
    return point;
  }
  // In many dimensions even draws all lie near the box's walls, so most are pulled towards its
  // middle.
  const double reach = init.empty()
                           ? std::exp2(doublings * rng.uniform() - 1)
                           : std::min(1.0, least_reach * std::pow(reach_range, rng.uniform()));
  for (std::size_t i = 0; i < point.size(); ++i) {
    const Interval range = target.about().parameters[i].range;
    const double u = rng.uniform();
    if (!init.empty()) {
      point[i] = std::lerp(init[0].lower, init[0].upper, 0.5 + reach * (u - 0.5));
    } else if (std::isfinite(range.upper - range.lower)) {
      point[i] = std::log(u / (1 - u));
    } else {
      point[i] = (range == Interval{} ? reach : std::min(reach, most_log_stretch)) * (4 * u - 2);
    }
  }
  return point;
}

/// A gradient that points straight at a known mode shows that this mode rules here, at the cost of
/// one gradient. In few dimensions it could do so by chance.
std::optional<std::size_t> mode_ahead(std::span<const cover::Reference> shapes, View point,
                                      View gradient) {
  for (std::size_t m = 0; m < shapes.size() && point.size() > 2; ++m) {
    if (shapes[m].alignment(point, gradient) > straight) return m;
  }
  return mode_near(shapes, point);
}

/// A point about as far from the box's middle as the farthest known mode, in any direction. In many
/// dimensions a start at the wrong distance has almost no chance to fall near a narrow mode.
std::vector<double> point_at_like_distance(const CoveredTarget& target,
                                           std::span<const cover::Reference> known, Rng& rng) {
  const auto& init = target.setup().init;
  const double middle = init.empty() ? 0 : std::midpoint(init[0].lower, init[0].upper);
  double farthest = 0;
  for (const cover::Reference& mode : known) {
    double distance = 0;
    for (const double value : mode.centre) distance += square(value - middle);
    farthest = std::max(farthest, distance);
  }
  std::vector<double> point(target.dimension());
  rng.fill_normal(point);
  const double scale = std::lerp(like_distances.lower, like_distances.upper, rng.uniform()) *
                       std::sqrt(farthest / simd::dot(point, point));
  for (double& value : point) value = middle + scale * value;
  return point;
}

std::vector<double> draw_start(const CoveredTarget& target, std::span<const cover::Reference> known,
                               Rng& rng) {
  if (known.size() > 1 && can_scout(target.dimension(), known.size()) &&
      rng.uniform() < share_at_like_distance)
    return point_at_like_distance(target, known, rng);
  std::vector<double> start = dispersed_point(target, rng);
  if (known.size() > 1 && start.size() > 2 && rng.uniform() < share_among_modes) {
    // Other modes may lie among those that are known, at about the same distances.
    const cover::Reference& one = known[rng.below(known.size())];
    const cover::Reference& other =
        known[(&one - known.data() + 1 + rng.below(known.size() - 1)) % known.size()];
    double apart = 0;
    for (std::size_t i = 0; i < start.size(); ++i) apart += square(one.centre[i] - other.centre[i]);
    const double spread =
        std::sqrt(apart / real(start.size())) * (least_scatter + scatter_range * rng.uniform());
    const double share = rng.uniform();
    for (std::size_t i = 0; i < start.size(); ++i)
      start[i] = std::lerp(one.centre[i], other.centre[i], share) + spread * rng.normal();
  } else if (!known.empty() && start.size() > 1 && rng.uniform() < share_beside_mode) {
    // Modes often differ in a few coordinates only, and a narrow one is lost from further away.
    const cover::Reference& mode = known[rng.below(known.size())];
    const std::size_t surely = rng.below(start.size());
    for (std::size_t i = 0; i < start.size(); ++i) {
      if (i != surely && rng.uniform() * real(start.size()) > further_coordinates)
        start[i] = mode.centre[i];
    }
  }
  return start;
}

/// Follows the part of the gradient that the known modes do not account for. If there is none,
/// returns the mode that pulls hardest.
std::optional<std::size_t> scout(kernels::UnconstrainedDensity& density, cover::Pulls& pulls,
                                 MutableView point) {
  std::vector<double> gradient(point.size());
  for (int hop = 0; hop < most_hops; ++hop) {
    if (density(point, gradient, -infinity) == -infinity) break;
    const double lead = pulls.unexplained(point, gradient);
    if (lead < faintest_lead) return pulls.strongest();
    if (!(lead < clear_lead)) break;
    pulls.follow_rest(point, hop_length);
  }
  return {};
}

}  // namespace

std::optional<std::size_t> mode_near(std::span<const cover::Reference> shapes, View point) {
  for (std::size_t m = 0; m < shapes.size(); ++m) {
    if (shapes[m].distance(point) < near) return m;
  }
  return {};
}

bool can_scout(std::size_t dimension, std::size_t modes) {
  return modes > 0 && modes + spare_dimensions <= dimension && dimension <= most_scouted_dimensions;
}

Climb climb_once(const CoveredTarget& target, std::size_t index,
                 std::span<const cover::Reference> known) {
  Rng rng = stream(target.setup(), Purpose::search, index);
  Climb climb;
  kernels::UnconstrainedDensity density = target.unconstrained(climb.counts);
  std::vector<double> start = draw_start(target, known, rng);
  if (can_scout(target.dimension(), known.size())) {
    cover::Pulls pulls(known);
    while (const auto mode = scout(density, pulls, start)) {
      climb.bound_for.push_back(*mode);
      if (climb.bound_for.size() == starts_scouted) return climb;
      start = draw_start(target, known, rng);
    }
  }
  std::optional<std::size_t> mode;
  kernels::Peak peak = kernels::climb(density, start, std::pow(shortest_first_step, rng.uniform()),
                                      [&](View point, View gradient) {
                                        mode = mode_ahead(known, point, gradient);
                                        return mode.has_value();
                                      });
  if (mode) {
    climb.bound_for.push_back(*mode);
  } else {
    climb.peaks.push_back(std::move(peak));
  }
  return climb;
}

}  // namespace shingle::engine
