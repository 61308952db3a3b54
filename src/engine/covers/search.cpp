#include "engine/covers/search.hpp"

#include <algorithm>
#include <numbers>
#include <utility>

#include "engine/worker/climbs.hpp"
#include "stats/numeric.hpp"

namespace shingle::engine {
namespace {

// Finds a mode that draws 2% of the starts in all but 1 search of 170.
constexpr std::size_t fewest_starts = 256;
// A search is complete once each mode has so many hits, and it has gone on so many times as long as
// the last new one took. An incomplete one goes on to as many times its least effort, or to so many
// starts.
constexpr std::int64_t hits_wanted = 3;
constexpr std::size_t patience = 3;
constexpr std::size_t patient_starts = 4096;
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
// Rounds grow with the search, so that few climbs miss a mode that was found in their own round.
constexpr std::size_t smallest_round = 8;
constexpr std::size_t usual_round = 128;

/// Evaluations for each dimension, from trials on random mixtures.
struct SearchEffort {
  std::int64_t with_gradient;
  std::int64_t without;
};
constexpr SearchEffort effort_for_several{8000, 25000};
constexpr std::int64_t effort_for_one = 6000;
// With a gradient, sampling one mode costs about this in any dimension.
constexpr std::int64_t gradients_for_one = 18000;
// Beside heavy tails: for each dimension, or with several modes its square, up to a limit.
constexpr std::int64_t effort_in_shadow = 2500;
constexpr std::int64_t most_effort_in_shadow = 1'000'000;

/// A broad or heavy-tailed mode hides the others from nearly all starts, the more so the more
/// dimensions there are. A target that shows one mode is given less than sampling it will cost.
std::int64_t least_evaluations(const Target& target, std::size_t modes, bool heavy_tails) {
  const auto dimension = static_cast<std::int64_t>(target.dimension());
  const bool gradient = target.about().has_gradient;
  if (dimension <= 2) return 0;
  const std::int64_t for_several =
      (gradient ? effort_for_several.with_gradient : effort_for_several.without) * dimension;
  const std::int64_t for_one = gradient ? gradients_for_one : effort_for_one * dimension;
  if (!heavy_tails || !can_scout(target.dimension(), modes))
    return modes > 1 ? for_several : for_one;
  return modes > 1 ? std::max(for_several, std::min(effort_in_shadow * dimension * dimension,
                                                    most_effort_in_shadow))
                   : std::max(for_one, effort_in_shadow * dimension);
}

/// Whether the density, far out along each of some axes of the mode's shape, has fallen less than
/// half as far as a normal one would.
bool has_heavy_tails(kernels::UnconstrainedDensity& density, const Mode& mode) {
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

/// The distinct modes among the peaks so far.
class KnownModes {
 public:
  KnownModes(const CoveredTarget& target, Counts& counts)
      : density_(target.unconstrained(counts)) {}

  [[nodiscard]] kernels::UnconstrainedDensity& density() { return density_; }
  [[nodiscard]] const std::vector<cover::Reference>& shapes() const { return shapes_; }
  [[nodiscard]] std::vector<Mode> modes() && { return std::move(modes_); }

  [[nodiscard]] bool heavy_tails() const { return heavy_tails_; }
  void credit(std::size_t place) { ++modes_[place].starts; }

  /// `start` counts the climbs, and is 0 for one that began on an earlier mode.
  void add(const kernels::Peak& peak, std::size_t start) {
    highest_ = peak.reached ? std::max(highest_, peak.log_density) : highest_;
    if (!peak.reached ||
        peak.log_density < highest_ + lowest_peak - lower_per_dimension * real(peak.point.size()))
      return;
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
    if (by_valley && peak.log_density > mode.peak.log_density + least_rise) describe(*place, peak);
  }

  [[nodiscard]] bool complete(std::size_t starts) const {
    const auto shares = log_shares(modes_);
    for (std::size_t m = 0; m < modes_.size(); ++m) {
      if (shares[m] > slight_share &&
          (modes_[m].starts < hits_wanted || patience * first_found_[m] > starts))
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
         std::span(order).first(std::min(order.size(), neighbours_tested))) {
      if (kernels::joined(density_, peak, modes_[m].peak)) return m;
    }
    return {};
  }

  void describe(std::size_t place, const kernels::Peak& peak) {
    Mode& mode = modes_[place];
    mode.peak = peak;
    mode.shape = shapes_[place] = cover::make_reference(
        peak.point, kernels::laplace_covariance(density_, peak), laplace_degrees);
    mode.log_volume = mode.shape.log_root_determinant() +
                      real(peak.point.size()) / 2 * std::log(2 * std::numbers::pi);
    heavy_tails_ = heavy_tails_ || has_heavy_tails(density_, mode);
  }

  kernels::UnconstrainedDensity density_;
  std::vector<Mode> modes_;
  std::vector<cover::Reference> shapes_;
  std::vector<std::size_t> first_found_;
  double highest_ = -infinity;
  bool overflowed_ = false;
  bool heavy_tails_ = false;
};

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

Found search(const Survey& now, std::span<const Mode> earlier, Counts& counts) {
  KnownModes known(now.target(), counts);
  for (const Mode& mode : earlier)
    known.add(kernels::climb(known.density(), mode.peak.point, mode.shape.root[0]), 0);
  Found found;
  std::size_t climbs = 0;
  std::size_t starts = 0;
  std::size_t failures = 0;
  const std::int64_t before = counts.evaluations;
  const auto goes_on = [&] {
    const std::int64_t least =
        least_evaluations(now.target(), known.shapes().size(), known.heavy_tails());
    const std::int64_t most = std::int64_t{patience} * least;
    const std::int64_t spent = counts.evaluations - before;
    // Starts at a density of zero may cost no evaluation at all.
    if (starts < fewest_starts || (spent < least && std::cmp_less(starts, least))) return true;
    return !known.complete(starts) &&
           (starts < patient_starts || (spent < most && std::cmp_less(starts, most)));
  };
  while (goes_on()) {
    // The rounds' sizes are fixed, since a climb depends on the modes known when its round began.
    const std::size_t count =
        std::max(std::clamp(climbs, smallest_round, usual_round), climbs / smallest_round);
    const Reply reply = now.workers.command(order::Search{climbs, count, known.shapes()});
    climbs += count;
    now.heartbeat("searching for modes");
    for (const ChainReport& report : reply.reports) {
      const auto& climb = std::get<Climb>(report.content);
      counts += climb.counts;
      starts += climb.bound_for.size();
      for (const std::size_t mode : climb.bound_for) known.credit(mode);
      for (const kernels::Peak& peak : climb.peaks) {
        failures += !peak.reached && peak.log_density > -infinity ? 1 : 0;
        known.add(peak, ++starts);
      }
    }
    if (failures == starts && starts >= fewest_starts) break;
  }
  found.starts = static_cast<std::int64_t>(starts);
  found.complete = known.complete(starts) && 2 * failures < starts;
  found.modes = std::move(known).modes();
  if (found.modes.empty()) {
    throw InputError(
        "--cover modes: no climb came to a peak. The density may be unbounded, or zero at the "
        "starts; set --init, or use another cover");
  }
  std::ranges::stable_sort(found.modes, std::greater(), [](const Mode& mode) {
    return mode.peak.log_density + mode.log_volume;
  });
  return found;
}

}  // namespace shingle::engine
