#include "engine/search.hpp"

#include <algorithm>
#include <numbers>
#include <utility>

#include "engine/climbs.hpp"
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

/// A broad or heavy-tailed mode hides the others from nearly all starts, the more so the more
/// dimensions there are. A target that shows one mode is given less than sampling it will cost.
std::int64_t least_evaluations(const Scene& scene, std::size_t modes, bool heavy_tails) {
  const auto dimension = static_cast<std::int64_t>(scene.dimension());
  const bool gradient = scene.about().has_gradient;
  if (dimension <= 2) return 0;
  const std::int64_t for_several = (gradient ? 8000 : 25000) * dimension;
  const std::int64_t for_one = gradient ? 18000 : 6000 * dimension;
  if (!heavy_tails || !can_scout(scene.dimension(), modes))
    return modes > 1 ? for_several : for_one;
  return modes > 1 ? std::max(for_several,
                              std::min<std::int64_t>(2500 * dimension * dimension, 1'000'000))
                   : std::max(for_one, 2500 * dimension);
}

/// Whether the density, 12 standard deviations out along each of some axes of the mode's shape, has
/// fallen less than half as far as a normal one would.
bool has_heavy_tails(kernels::Landscape& landscape, const Mode& mode) {
  constexpr double reach = 12;
  const std::size_t size = mode.peak.point.size();
  for (std::size_t axis = 0; axis < std::min<std::size_t>(size, 4); ++axis) {
    std::vector<double> point = mode.peak.point;
    for (std::size_t i = axis; i < size; ++i) point[i] += reach * mode.shape.root[i * size + axis];
    if (!(landscape.height(point) > mode.peak.height - square(reach) / 4)) return false;
  }
  return true;
}

/// The distinct modes among the peaks so far.
class Gazetteer {
 public:
  Gazetteer(const Scene& scene, Counts& counts) : landscape_(scene.landscape(counts)) {}

  [[nodiscard]] kernels::Landscape& landscape() { return landscape_; }
  [[nodiscard]] const std::vector<cover::Reference>& shapes() const { return shapes_; }
  [[nodiscard]] std::vector<Mode> modes() && { return std::move(modes_); }

  [[nodiscard]] bool heavy_tails() const { return heavy_tails_; }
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
    heavy_tails_ = heavy_tails_ || has_heavy_tails(landscape_, mode);
  }

  kernels::Landscape landscape_;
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
  std::size_t climbs = 0;
  std::size_t starts = 0;
  std::size_t failures = 0;
  const std::int64_t before = counts.evaluations;
  const auto goes_on = [&] {
    const std::int64_t least =
        least_evaluations(crew.scene(), gazetteer.shapes().size(), gazetteer.heavy_tails());
    const std::int64_t spent = counts.evaluations - before;
    // Starts at a density of zero may cost no evaluation at all.
    if (starts < fewest_starts || (spent < least && std::cmp_less(starts, least))) return true;
    return !gazetteer.complete(starts) &&
           (starts < patient_starts || (spent < 3 * least && std::cmp_less(starts, 3 * least)));
  };
  while (goes_on()) {
    // The rounds' sizes are fixed, since a climb depends on the modes known when its round began.
    const std::size_t count = std::max(std::clamp<std::size_t>(climbs, 8, 128), climbs / 8);
    const Reply reply = crew.command(order::Search{climbs, count, gazetteer.shapes()});
    climbs += count;
    if (pause() || !reply.finished) return {};
    for (const ChainReport& report : reply.reports) {
      const auto& climb = std::get<Climb>(report.content);
      counts += climb.counts;
      starts += climb.bound_for.size();
      for (const std::size_t mode : climb.bound_for) gazetteer.credit(mode);
      for (const kernels::Peak& peak : climb.peaks) {
        failures += !peak.reached && peak.height > -infinity ? 1 : 0;
        gazetteer.add(peak, ++starts);
      }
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
