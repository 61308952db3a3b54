#include "samplers/stand_in/climbs.hpp"

#include <numeric>

#include "math/mixtures/mixture.hpp"
#include "math/stats/numeric.hpp"
#include "samplers/population/leads.hpp"
#include "samplers/population/stacking.hpp"

namespace shingle::fit {
namespace {

// One fewer past so many dimensions, where each costs hundreds of calls.
constexpr std::size_t climbs_in_wave = 3;
constexpr Index most_cheap_dimensions = 10;
constexpr int most_strides = 60;
constexpr int strides_per_dimension = 6;
// In nats under the highest peak, beside half the dimension. A lower one has no mass to speak of.
constexpr double deepest_peak = 20;
// An optimiser seldom rises by more than so many times what it expects.
constexpr double most_gains = 300;
// In nats. A second optimiser that rises further shows that the first had stalled on a ridge.
constexpr double rise_after_stall = 0.05;
constexpr int most_stalls = 8;
// The logarithm of a share of the mass.
constexpr double faintest_peak = -12;
// That the next optimiser finds a new peak that matters. By Good and Turing's rule, it is the share
// of them that were alone in finding theirs.
constexpr double most_chance_of_news = 0.05;

Coverage coverage_of(const Climbs& climbs, const Region& region) {
  return {region.density,
          {-infinity, hidden_excess, climbs.top() - real(region.density.dimension()) / 2},
          climbs.peaks};
}

void drop_faint_peaks(Climbs& climbs) {
  for (std::size_t k = climbs.peaks.size(); k-- > 0;) {
    if (climbs.peaks[k].log_mass >
        std::ranges::max(climbs.peaks, {}, &Peak::log_mass).log_mass + faintest_peak)
      continue;
    climbs.peaks.erase(climbs.peaks.begin() + static_cast<std::ptrdiff_t>(k));
    climbs.arrivals.erase(climbs.arrivals.begin() + static_cast<std::ptrdiff_t>(k));
  }
}

/// Some optimisers' work on one search.
class Wave {
 public:
  Wave(Climbs& climbs, const Region& region, const Climber& climber)
      : climbs_(climbs),
        region_(region),
        climber_(climber),
        coverage_(coverage_of(climbs, region)) {}

  /// Only those from blind draws count as arrivals.
  Evaluated follow(const Starts& starts, const Mixture& shapes, bool blind) && {
    using enum BatchOptimiser::Pace;
    for (Ascent& at : climbed(starts, shapes, blind ? thrifty : quick)) {
      if (is_low(at.log_density)) continue;
      const std::vector<double> end = settled(std::move(at));
      const Component& home = nearest(coverage_.shapes(), end);
      climbs_.arrivals[static_cast<std::size_t>(&home - coverage_.shapes().components.data())] +=
          blind ? 1 : 0;
    }
    drop_faint_peaks(climbs_);
    // They were noted in the order in which their answers came.
    std::ranges::sort(passed_);
    Evaluated all{Matrix(passed_.size(), region_.density.dimension()), Column(passed_.size())};
    for (Index i = 0; const auto& [log_density, point] : passed_) {
      all.points.row(i) = as_matrix(point, point.size());
      all.log_densities[i++] = log_density;
    }
    return all;
  }

 private:
  [[nodiscard]] bool is_known(const Ascent& at) const {
    return !climbs_.peaks.empty() && coverage_.holds(at.point, at.log_density);
  }
  [[nodiscard]] bool is_low(double height) const {
    return !(height > coverage_.norms().log_density - deepest_peak);
  }

  std::vector<Ascent> climbed(const Starts& starts, const Mixture& shapes,
                              BatchOptimiser::Pace pace) {
    const int strides = most_strides + strides_per_dimension * static_cast<int>(starts[0].size());
    const auto ends = [&](const Ascent& at) {
      passed_.emplace_back(at.log_density, at.point);
      return is_known(at) || is_low(at.log_density + most_gains * at.gain);
    };
    return climber_(starts, shapes, strides, pace, ends);
  }

  /// Takes it to a known peak, or to one that it then adds. Returns where it has ended.
  std::vector<double> settled(Ascent at) {
    for (int stalls = 0; !is_known(at); ++stalls) {
      Peak peak = at.peak();
      at = climbed({peak.shape.centre}, {{peak.shape}}, BatchOptimiser::Pace::quick)[0];
      if (is_known(at) ||
          (at.log_density > peak.log_density + rise_after_stall && stalls < most_stalls))
        continue;
      climbs_.peaks.push_back(std::move(peak));
      climbs_.arrivals.push_back(0);
      coverage_ = coverage_of(climbs_, region_);
      break;
    }
    return at.point;
  }

  Climbs& climbs_;
  const Region& region_;
  const Climber& climber_;
  Coverage coverage_;
  std::vector<std::pair<double, std::vector<double>>> passed_;
};

}  // namespace

double Climbs::top() const {
  return peaks.empty() ? -infinity : std::ranges::max(peaks, {}, &Peak::log_density).log_density;
}

bool Climbs::agree() const {
  if (peaks.empty()) return false;
  const auto lone = std::ranges::count_if(arrivals, [](std::int64_t count) { return count < 2; });
  return real(lone) <= most_chance_of_news * real(made);
}

bool Climbs::rugged() const {
  return peaks.size() > 1 || std::reduce(arrivals.begin(), arrivals.end()) < made;
}

double Climbs::smallest_basin() const { return std::min(1.0, hits_in_basin / real(draws)); }

void draw_blindly(Climbs& climbs, const Region& region, std::size_t count, const Runner& run,
                  Rng& rng) {
  std::vector<double> points;
  region.density.draw(count, rng, points);
  const Evaluated found = evaluated_at(points, region.density.dimension(), run).in_support();
  std::ranges::copy(found.points.transpose().reshaped(), std::back_inserter(climbs.points));
  std::ranges::copy(found.log_densities, std::back_inserter(climbs.log_densities));
  climbs.draws += static_cast<std::int64_t>(count);
}

Evaluated climb(Climbs& climbs, const Region& region, const Component& outline,
                const Climber& climber, Rng& rng) {
  Evaluated draws{as_matrix(climbs.points, region.density.dimension()),
                  as_matrix(climbs.log_densities, 1)};
  std::vector<Index> order = falling_order(climbs.log_densities);
  const std::size_t upper_half = (order.size() + 1) / 2;
  const Evaluated likely =
      draws.rows({order.begin(), order.begin() + static_cast<std::ptrdiff_t>(upper_half)});
  const auto point_at = [&](std::size_t place) {
    return as_vector(draws.points.row(order[place]).transpose());
  };
  // The highest draws tend to share a basin, and the widest one at that.
  Starts starts{point_at(0)};
  if (!climbs.peaks.empty()) {
    std::ranges::move(Leads(likely, log_density(region.density, likely.points), region.boxed)
                          .take(1, coverage_of(climbs, region)),
                      std::back_inserter(starts));
  }
  while (starts.size() < climbs_in_wave - (draws.points.cols() > most_cheap_dimensions ? 1 : 0))
    starts.push_back(point_at(rng.below(upper_half)));
  std::ranges::sort(starts);
  starts.erase(std::ranges::unique(starts).begin(), starts.end());
  std::erase_if(order, [&](Index i) {
    return std::ranges::count(starts, as_vector(draws.points.row(i).transpose())) > 0;
  });
  draws = draws.rows(order);
  climbs.points = as_vector(draws.points.transpose().reshaped());
  climbs.log_densities = as_vector(draws.log_densities);
  climbs.made += std::ssize(starts);
  return Wave(climbs, region, climber).follow(starts, {{outline}}, true);
}

Evaluated climb_from(std::span<const Peak> hints, Climbs& climbs, const Region& region,
                     const Climber& climber) {
  Mixture shapes;
  Starts starts;
  for (const Peak& hint : hints)
    starts.push_back(shapes.components.emplace_back(hint.shape).centre);
  return Wave(climbs, region, climber).follow(starts, shapes, false);
}

}  // namespace shingle::fit
