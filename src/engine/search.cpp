#include "engine/search.hpp"

#include <algorithm>
#include <numbers>
#include <utility>

#include "engine/streams.hpp"
#include "stats/numeric.hpp"

namespace shingle::engine {
namespace {

constexpr std::size_t fewest_starts = 256;
// A search that is incomplete goes on to so many starts, or to three times its least effort.
constexpr std::size_t patient_starts = 4096;
constexpr std::int64_t hits_wanted = 3;
constexpr std::size_t most_modes = 512;
// Peaks so far under the highest are not even told apart.
constexpr double lowest_peak = -200;
constexpr double laplace_degrees = 30;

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

std::optional<std::size_t> mode_near(std::span<const cover::Reference> shapes, View point) {
  for (std::size_t m = 0; m < shapes.size(); ++m) {
    if (shapes[m].distance(point) < near) return m;
  }
  return {};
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

/// A broad or heavy-tailed mode hides the others from nearly all starts, the more so the more
/// dimensions there are. A target that shows one mode is given less than sampling it will cost.
std::int64_t least_evaluations(const Scene& scene, std::size_t modes) {
  const auto dimension = static_cast<std::int64_t>(scene.dimension());
  if (dimension <= 2) return 0;
  if (modes > 1) return (scene.about().has_gradient ? 8000 : 25000) * dimension;
  return scene.about().has_gradient ? 18000 : 6000 * dimension;
}

/// The distinct modes among the peaks so far.
class Gazetteer {
 public:
  Gazetteer(const Scene& scene, Counts& counts) : landscape_(scene.landscape(counts)) {}

  [[nodiscard]] kernels::Landscape& landscape() { return landscape_; }
  [[nodiscard]] const std::vector<cover::Reference>& shapes() const { return shapes_; }
  [[nodiscard]] std::vector<Mode> modes() && { return std::move(modes_); }

  void credit(std::size_t place) { ++modes_[place].starts; }

  /// `start` counts the climbs, and is 0 for one that began on an earlier mode.
  void add(const kernels::Peak& peak, std::size_t start) {
    highest_ = peak.reached ? std::max(highest_, peak.height) : highest_;
    if (!peak.reached || peak.height < highest_ + lowest_peak - 5 * real(peak.point.size())) return;
    auto place = mode_near(shapes_, peak.point);
    const bool by_valley = !place;
    if (by_valley) place = joined_with(peak);
    if (!place && modes_.size() == most_modes) {
      overflowed_ = true;
      return;
    }
    if (!place) {
      place = modes_.size();
      modes_.emplace_back();
      shapes_.emplace_back();
      first_found_.push_back(start);
    }
    Mode& mode = modes_[*place];
    mode.starts += start > 0 ? 1 : 0;
    if (by_valley && peak.height > mode.peak.height + 0.1) describe(*place, peak);
  }

  [[nodiscard]] bool complete(std::size_t starts) const {
    const auto shares = log_shares(modes_);
    for (std::size_t m = 0; m < modes_.size(); ++m) {
      // A slight mode has a small basin, and its brothers that were missed are slight too.
      if (shares[m] > -9 && (modes_[m].starts < hits_wanted || 3 * first_found_[m] > starts))
        return false;
    }
    return !modes_.empty() && !overflowed_;
  }

 private:
  std::optional<std::size_t> joined_with(const kernels::Peak& peak) {
    std::vector<std::pair<double, std::size_t>> order;
    for (std::size_t m = 0; m < shapes_.size(); ++m)
      order.emplace_back(shapes_[m].distance(peak.point), m);
    std::ranges::sort(order);
    for (const auto& [distance, m] :
         std::span(order).first(std::min<std::size_t>(order.size(), 3))) {
      if (kernels::joined(landscape_, peak, modes_[m].peak)) return m;
    }
    return {};
  }

  void describe(std::size_t place, const kernels::Peak& peak) {
    Mode& mode = modes_[place];
    mode.peak = peak;
    mode.shape = shapes_[place] = cover::make_reference(
        peak.point, kernels::laplace_covariance(landscape_, peak), laplace_degrees);
    mode.log_volume = mode.shape.log_root_determinant() +
                      real(peak.point.size()) / 2 * std::log(2 * std::numbers::pi);
  }

  kernels::Landscape landscape_;
  std::vector<Mode> modes_;
  std::vector<cover::Reference> shapes_;
  std::vector<std::size_t> first_found_;
  double highest_ = -infinity;
  bool overflowed_ = false;
};

}  // namespace

Climb climb_once(const Scene& scene, std::size_t index, std::span<const cover::Reference> known) {
  Rng rng = stream(scene.setup(), Purpose::search, index);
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
  Climb climb;
  kernels::Landscape landscape = scene.landscape(climb.counts);
  climb.peak =
      kernels::climb(landscape, start, std::pow(1e-3, rng.uniform()), [&](View point, View slope) {
        if (const auto mode = mode_ahead(known, point, slope)) climb.bound_for = *mode + 1;
        return climb.bound_for > 0;
      });
  if (climb.bound_for > 0) climb.peak = {};
  return climb;
}

std::vector<double> log_shares(std::span<const Mode> modes) {
  double heaviest = -infinity;
  for (const Mode& mode : modes) heaviest = std::max(heaviest, mode.peak.height + mode.log_volume);
  std::vector<double> shares;
  for (const Mode& mode : modes) {
    const double allowance = mode.weighed ? 0 : real(mode.peak.point.size()) / 2;
    shares.push_back(std::min(0.0, mode.peak.height + mode.log_volume + allowance - heaviest));
  }
  return shares;
}

std::optional<Found> search(Crew& crew, std::span<const Mode> earlier, Counts& counts,
                            const std::function<bool()>& pause) {
  Gazetteer gazetteer(crew.scene(), counts);
  for (const Mode& mode : earlier)
    gazetteer.add(kernels::climb(gazetteer.landscape(), mode.peak.point, mode.shape.root[0]), 0);
  Found found;
  std::size_t starts = 0;
  std::size_t failures = 0;
  const std::int64_t before = counts.evaluations;
  const auto goes_on = [&] {
    const std::int64_t least = least_evaluations(crew.scene(), gazetteer.shapes().size());
    const std::int64_t spent = counts.evaluations - before;
    // Starts at a density of zero may cost no evaluation at all.
    if (starts < fewest_starts || (spent < least && std::cmp_less(starts, least))) return true;
    return !gazetteer.complete(starts) &&
           (starts < patient_starts || (spent < 3 * least && std::cmp_less(starts, 3 * least)));
  };
  while (goes_on()) {
    // The rounds' sizes are fixed, since a climb depends on the modes known when its round began.
    const std::size_t count = std::max(std::clamp<std::size_t>(starts, 8, 128), starts / 8);
    const Reply reply = crew.command(order::Search{starts, count, gazetteer.shapes()});
    if (pause() || !reply.finished) return {};
    for (const ChainReport& report : reply.reports) {
      const auto& climb = std::get<Climb>(report.content);
      counts += climb.counts;
      failures += !climb.peak.reached && climb.peak.height > -infinity ? 1 : 0;
      if (climb.bound_for > 0) gazetteer.credit(climb.bound_for - 1);
      gazetteer.add(climb.peak, ++starts);
    }
    if (failures == starts && starts >= fewest_starts) break;
  }
  found.starts = static_cast<std::int64_t>(starts);
  found.complete = gazetteer.complete(starts) && 2 * failures < starts;
  found.modes = std::move(gazetteer).modes();
  if (found.modes.empty()) {
    throw InputError(
        "--cover modes: no climb came to a peak. The density may be unbounded, or zero at the "
        "starts; set --init, or use another cover");
  }
  std::ranges::stable_sort(found.modes, std::greater(),
                           [](const Mode& mode) { return mode.peak.height + mode.log_volume; });
  return found;
}

}  // namespace shingle::engine
