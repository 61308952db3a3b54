#include "engine/worker/optimisations.hpp"

#include <algorithm>
#include <numeric>

#include "engine/worker/streams.hpp"
#include "engine/worker/support.hpp"
#include "math/simd/math.hpp"
#include "math/stats/numeric.hpp"
#include "search/pulls.hpp"

namespace shingle::engine {
namespace {

// So that one task of screening costs about as much as one optimisation.
constexpr std::size_t starts_screened = 32;
// Shares of a gradient that no known mode accounts for. The first is about the precision of the
// best shapes; past the second, an optimisation can be left to find its own way.
constexpr double faintest_lead = 1e-8;
constexpr double clear_lead = 0.3;
// In standard deviations. A lead that a few hops do not make clear is left to an optimisation.
constexpr int most_hops = 4;
constexpr double hop_length = 2;
// A hop towards a mode multiplies its lead, but leaves the error of a shape as it was.
constexpr double least_growth_of_lead = 10;

/// A squared distance within which an optimisation can only end on this mode.
constexpr double near = 0.25;
// The cosine at which a gradient points straight at a mode, within the precision of its shape.
constexpr double straight = 0.9995;
// With fewer dimensions to spare, the pulls could account for a gradient by chance. With more in
// all, fitting them costs more than the gradient that it saves.
constexpr std::size_t spare_dimensions = 2;
constexpr std::size_t most_screened_dimensions = 64;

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
// The first optimisations start plainly, so that the usual starts are among those that chains may
// get.
constexpr std::size_t plain_optimisations = 8;
// For each optimisation. Together, those of one round find a support of a thousandth of the starts.
constexpr int draws_for_support = 1000;
// An optimisation's first step, from 1 down to this, since a long one steps over a narrow mode.
constexpr double shortest_first_step = 1e-3;

/// A `plain` one lies where a chain would start by itself.
std::vector<double> dispersed_point(const CoveredTarget& target, bool plain, Rng& rng) {
  std::vector<double> point(target.transform().size());
  const auto& init = target.setup().init;
  if (init.empty() && target.about().has_start && (plain || rng.uniform() < share_from_model)) {
    std::vector<double> x(target.dimension());
    target.model().start(x, rng);
    target.transform().from_box(x, point);
    return point;
  }
  // In many dimensions even draws all lie near the box's walls, so most are pulled towards its
  // middle.
  const double reach = plain ? 1
                       : init.empty()
                           ? std::exp2(doublings * rng.uniform() - 1)
                           : std::min(1.0, least_reach * std::pow(reach_range, rng.uniform()));
  for (std::size_t i = 0; i < point.size(); ++i) {
    const Parameter& parameter = target.about().parameters[target.transform().places()[i]];
    const Interval range =
        parameter.periodic ? parameter.range : kernels::near_bounds(parameter.range);
    const double u = rng.uniform();
    if (parameter.periodic) {
      point[i] = std::lerp(range.lower, range.upper, u);
    } else if (!init.empty()) {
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
  std::vector<double> point(target.transform().size());
  rng.fill_normal(point);
  const double scale = std::lerp(like_distances.lower, like_distances.upper, rng.uniform()) *
                       std::sqrt(farthest / simd::dot(point, point));
  for (double& value : point) value = middle + scale * value;
  return point;
}

/// Follows the part of the gradient that the known modes do not account for. If there is none,
/// returns the mode that pulls hardest.
std::optional<std::size_t> optimiser(UnconstrainedDensity& density, cover::Pulls& pulls,
                                     MutableView point) {
  std::vector<double> gradient(point.size());
  double least = faintest_lead;
  for (int hop = 0; hop < most_hops; ++hop) {
    if (density(point, gradient, -infinity) == -infinity) break;
    const double lead = pulls.unexplained(point, gradient);
    if (lead < std::min(least, clear_lead)) return pulls.strongest();
    least = least_growth_of_lead * lead;
    if (!(lead < clear_lead)) break;
    pulls.follow_rest(point, hop_length);
  }
  return {};
}

}  // namespace

std::vector<double> draw_start(const CoveredTarget& target, std::span<const cover::Reference> known,
                               Rng& rng) {
  if (can_screen(target, known.size()) && rng.uniform() < share_at_like_distance)
    return point_at_like_distance(target, known, rng);
  std::vector<double> start = dispersed_point(target, false, rng);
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

std::optional<std::size_t> mode_near(std::span<const cover::Reference> shapes, View point) {
  for (std::size_t m = 0; m < shapes.size(); ++m) {
    if (shapes[m].distance(point) < near) return m;
  }
  return {};
}

bool can_screen(const Target& target, std::size_t modes) {
  const std::size_t dimension = target.transform().size();
  return modes > 0 && modes + spare_dimensions <= dimension &&
         dimension <= most_screened_dimensions && target.transform().periods().empty();
}

LocalOptima optimise_once(const CoveredTarget& target, std::size_t index,
                          std::span<const cover::Reference> known, bool screening) {
  Rng rng = stream(target.setup(), Purpose::search, index);
  LocalOptima optimisation;
  UnconstrainedDensity density = target.unconstrained();
  std::optional<std::vector<double>> start;
  if (screening && can_screen(target, known.size())) {
    cover::Pulls pulls(known);
    start = draw_start(target, known, rng);
    while (const auto mode = optimiser(density, pulls, *start)) {
      optimisation.bound_for.push_back(*mode);
      if (optimisation.bound_for.size() == starts_screened) return optimisation;
      start = draw_start(target, known, rng);
    }
  } else {
    start = seek_support(0, draws_for_support, [&](int attempt, std::vector<double>& point) {
      const bool plain = index < plain_optimisations && attempt < 2;
      point = plain ? dispersed_point(target, true, rng) : draw_start(target, known, rng);
      return density.of_model(point);
    });
  }
  std::optional<std::size_t> mode;
  const auto watch = [&](View point, View gradient, double gain) {
    // A typical draw lies half a nat under the peak for each dimension.
    if (optimisation.approach.empty() && gain < real(point.size()))
      optimisation.approach.assign(point.begin(), point.end());
    mode = mode_ahead(known, point, gradient);
    return mode.has_value();
  };
  kernels::Peak peak;
  if (start)
    peak = kernels::optimise(density, *start, std::pow(shortest_first_step, rng.uniform()), watch);
  if (mode) {
    optimisation.bound_for.push_back(*mode);
    return optimisation;
  }
  if (optimisation.approach.empty() && peak.reached) optimisation.approach = peak.point;
  optimisation.peaks.push_back(std::move(peak));
  return optimisation;
}

}  // namespace shingle::engine
