#include "engine/climbs.hpp"

#include <algorithm>
#include <numeric>

#include "cover/pulls.hpp"
#include "engine/streams.hpp"
#include "simd/math.hpp"
#include "stats/numeric.hpp"

namespace shingle::engine {
namespace {

constexpr std::size_t starts_scouted = 32;
// Shares of a slope that no known mode accounts for. The first is about the precision of the modes'
// shapes; past the second, a climb can be left to find its own way.
constexpr double faintest_lead = 3e-3;
constexpr double clear_lead = 0.3;
constexpr int most_hops = 4;
constexpr double hop_length = 2;

/// A squared distance within which a climb can only end on this mode.
constexpr double near = 0.25;

std::vector<double> dispersed_point(const Scene& scene, Rng& rng) {
  std::vector<double> point(scene.dimension());
  const auto& init = scene.setup().init;
  if (init.empty() && scene.about().has_start && rng.uniform() < 0.5) {
    std::vector<double> x(point.size());
    scene.target().start(x, rng);
    scene.transform().from_box(x, point);
    return point;
  }
  // In many dimensions even draws all lie near the box's walls, so most are pulled towards its
  // middle.
  const double reach = init.empty() ? std::exp2(6 * rng.uniform() - 1)
                                    : std::min(1.0, 0.06 * std::pow(50, rng.uniform()));
  for (std::size_t i = 0; i < point.size(); ++i) {
    const Interval range = scene.about().parameters[i].range;
    const double u = rng.uniform();
    if (!init.empty()) {
      point[i] = std::lerp(init[0].lower, init[0].upper, 0.5 + reach * (u - 0.5));
    } else if (std::isfinite(range.upper - range.lower)) {
      point[i] = std::log(u / (1 - u));
    } else {
      point[i] = (range == Interval{} ? reach : std::min(reach, 6.0)) * (4 * u - 2);
    }
  }
  return point;
}

/// A slope that points straight at a known mode shows that this mode rules here, at the cost of one
/// gradient. In few dimensions it could do so by chance.
std::optional<std::size_t> mode_ahead(std::span<const cover::Reference> shapes, View point,
                                      View slope) {
  for (std::size_t m = 0; m < shapes.size() && point.size() > 2; ++m) {
    if (shapes[m].alignment(point, slope) > 0.9995) return m;
  }
  return mode_near(shapes, point);
}

/// A point about as far from the box's middle as the farthest known mode, in any direction. In many
/// dimensions a start at the wrong distance has almost no chance to fall near a narrow mode.
std::vector<double> point_at_like_distance(const Scene& scene,
                                           std::span<const cover::Reference> known, Rng& rng) {
  const auto& init = scene.setup().init;
  const double middle = init.empty() ? 0 : std::midpoint(init[0].lower, init[0].upper);
  double farthest = 0;
  for (const cover::Reference& mode : known) {
    double distance = 0;
    for (const double value : mode.centre) distance += square(value - middle);
    farthest = std::max(farthest, distance);
  }
  std::vector<double> point(scene.dimension());
  rng.fill_normal(point);
  const double scale =
      std::lerp(0.6, 1.1, rng.uniform()) * std::sqrt(farthest / simd::dot(point, point));
  for (double& value : point) value = middle + scale * value;
  return point;
}

std::vector<double> draw_start(const Scene& scene, std::span<const cover::Reference> known,
                               Rng& rng) {
  if (known.size() > 1 && can_scout(scene.dimension(), known.size()) && rng.uniform() < 0.4)
    return point_at_like_distance(scene, known, rng);
  std::vector<double> start = dispersed_point(scene, rng);
  if (known.size() > 1 && start.size() > 2 && rng.uniform() < 0.4) {
    // Other modes may lie among those that are known, at about the same distances.
    const cover::Reference& one = known[rng.below(known.size())];
    const cover::Reference& other =
        known[(&one - known.data() + 1 + rng.below(known.size() - 1)) % known.size()];
    double apart = 0;
    for (std::size_t i = 0; i < start.size(); ++i) apart += square(one.centre[i] - other.centre[i]);
    const double spread = std::sqrt(apart / real(start.size())) * (0.15 + 0.6 * rng.uniform());
    const double share = rng.uniform();
    for (std::size_t i = 0; i < start.size(); ++i)
      start[i] = std::lerp(one.centre[i], other.centre[i], share) + spread * rng.normal();
  } else if (!known.empty() && start.size() > 1 && rng.uniform() < 0.2) {
    // Modes often differ in a few coordinates only, and a narrow one is lost from further away.
    const cover::Reference& mode = known[rng.below(known.size())];
    const std::size_t surely = rng.below(start.size());
    for (std::size_t i = 0; i < start.size(); ++i) {
      if (i != surely && rng.uniform() * real(start.size()) > 0.7) start[i] = mode.centre[i];
    }
  }
  return start;
}

/// Follows the part of the slope that the known modes do not account for. If there is none, returns
/// the mode that pulls hardest.
std::optional<std::size_t> scout(kernels::Landscape& landscape, cover::Pulls& pulls,
                                 MutableView point) {
  std::vector<double> slope(point.size());
  for (int hop = 0; hop < most_hops; ++hop) {
    if (landscape.height(point, slope, -infinity) == -infinity) break;
    const double lead = pulls.unexplained(point, slope);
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
  // With fewer dimensions to spare, the pulls could account for a slope by chance.
  return modes > 0 && modes + 4 <= dimension && dimension <= 64;
}

Climb climb_once(const Scene& scene, std::size_t index, std::span<const cover::Reference> known) {
  Rng rng = stream(scene.setup(), Purpose::search, index);
  Climb climb;
  kernels::Landscape landscape = scene.landscape(climb.counts);
  std::vector<double> start = draw_start(scene, known, rng);
  if (can_scout(scene.dimension(), known.size())) {
    cover::Pulls pulls(known);
    while (const auto mode = scout(landscape, pulls, start)) {
      climb.bound_for.push_back(*mode);
      if (climb.bound_for.size() == starts_scouted) return climb;
      start = draw_start(scene, known, rng);
    }
  }
  std::optional<std::size_t> mode;
  kernels::Peak peak =
      kernels::climb(landscape, start, std::pow(1e-3, rng.uniform()), [&](View point, View slope) {
        mode = mode_ahead(known, point, slope);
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
