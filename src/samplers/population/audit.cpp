#include "samplers/population/audit.hpp"

#include <algorithm>
#include <numeric>

#include "math/mixtures/mixture.hpp"
#include "math/stats/numeric.hpp"
#include "samplers/population/leads.hpp"
#include "samplers/population/relabelling.hpp"

namespace shingle::fit {
namespace {

// After a sweep, so many waves of optimisers must find nothing.
constexpr double fruitless_waves = 2;
constexpr std::size_t optimisers_in_wave = 16;
constexpr std::size_t hot_fits_used = 5;
// Shares of the mass, by influence: a mode that matters, and news even where there is only one.
constexpr double weighty_share = 1e-3;
constexpr double large_share = 0.2;
// A lighter mode may be a mere piece of a tail.
constexpr double least_share_with_basin = 0.01;
// It goes on to so many times the sweeps that its last discovery took, up to so many at the usual
// effort.
constexpr double growth_after_discovery = 2;
constexpr double most_sweeps = 40;
constexpr double most_sweeps_for_strays = 5;
constexpr Index rows_in_cache = 1024;

/// Some of them, evenly spaced from the coolest back.
Mixture merged(std::span<const Mixture> fits) {
  Mixture all{{}, 0.3, fits.back().periods};
  const std::size_t count = std::min(hot_fits_used, fits.size());
  for (std::size_t n = 0; n < count; ++n) {
    for (const Component& each : fits[fits.size() - 1 - n * fits.size() / count].components)
      all.components.emplace_back(each).weight /= real(count);
  }
  return all;
}

class Audit {
 public:
  Audit(Tempering& tempering, const Region& region, const Runner& run, Rng& rng)
      : tempering_(tempering),
        region_(region),
        run_(run),
        rng_(rng),
        hot_(tempering.hot_fits().empty() ? tempering.proposal().mixture
                                          : merged(tempering.hot_fits())) {}

  SearchEffort run(double effort) {
    if (effort == 0 && follow(tempering_.take_draws(), 1)) effort = 1;
    const double most = most_sweeps * std::min(effort, std::sqrt(effort));
    Sweeps made;
    for (Sweeps goal{effort, effort};
         (made.blind < goal.blind || made.guided < goal.guided) && !tempering_.ran_away();) {
      const Sweeps now{std::clamp(goal.blind - made.blind, 0.0, 1.0),
                       std::clamp(goal.guided - made.guided, 0.0, 1.0)};
      made = {made.blind + now.blind, made.guided + now.guided};
      if (follow(sweep(now), std::max(now.blind, now.guided)))
        goal = {std::max(goal.blind, growth_after_discovery * made.blind),
                std::max(goal.guided, growth_after_discovery * made.guided)};
      // Where there are some faint peaks there are many, and the highest is no likelier to be seen.
      const double strays = real(tempering_.strays().size());
      goal.guided = std::max(goal.guided, effort * std::min(most_sweeps_for_strays,
                                                            std::floor(1 + std::log2(1 + strays))));
      if (made.blind >= goal.blind && now.blind > 0 && hits_in_smaller_basin() < hits_in_basin)
        goal.blind = made.blind + std::ceil(made.blind / 3);
      goal = {std::min(goal.blind, most), std::min(goal.guided, most)};
    }
    done_.smallest_basin = smallest_basin_after(made.blind);
    return done_;
  }

 private:
  struct Sweeps {
    double blind = 0;
    double guided = 0;
  };

  std::vector<double> relabelled() {
    const auto [point, highest] = tempering_.highest();
    // A symmetry that holds at one peak holds at the next, but a far higher one may show others.
    if (highest > relabelled_at_ + hidden_excess) {
      relabelled_at_ = highest;
      std::ranges::copy(near_symmetries(point, highest, region_.kinds, run_, rng_),
                        std::back_inserter(symmetries_));
    }
    return images(symmetries_, tempering_.proposal().mixture);
  }

  Evaluated sweep(Sweeps shares) {
    const Mixture& fit = tempering_.proposal().mixture;
    const std::size_t size = region_.density.dimension();
    std::vector<double> points = blind_probes(region_, fit, shares.blind, rng_);
    const auto blind = static_cast<Index>(points.size() / size);
    std::ranges::copy(guided_probes(region_, fit, hot_, tempering_.strays(), shares.guided, rng_),
                      std::back_inserter(points));
    if (shares.guided > 0) std::ranges::copy(relabelled(), std::back_inserter(points));
    const Evaluated all = evaluated_at(points, size, run_);
    done_.probes += all.points.rows();
    blind_.append(all.rows(rows_where(all.log_densities.head(blind).isFinite())));
    Evaluated found = all.in_support();
    if (const Evaluated own = tempering_.take_draws(); own.points.rows() > 0) found.append(own);
    return found;
  }

  /// Whether their leads have shown new mass.
  bool follow(const Evaluated& points, double share) {
    if (points.points.rows() == 0) return false;
    Leads leads(points, log_density(hot_, points.points), region_.boxed);
    bool discovered = false;
    const double rugged = tempering_.strays().empty() ? 1 : 2;
    for (std::int64_t waves = ceiling(fruitless_waves * rugged * share);
         waves > 0 && !tempering_.ran_away(); --waves) {
      const Coverage coverage(tempering_.proposal(), tempering_.norms(), tempering_.peaks());
      Starts starts = leads.take(optimisers_in_wave, coverage);
      // Another value of an integer may need the rest moved far, and looks hopeless until they are.
      if (waves == 1)
        std::ranges::move(region_.neighbours(tempering_.highest().point),
                          std::back_inserter(starts));
      done_.optimisations += std::ssize(starts);
      const std::vector<Peak> peaks = new_peaks(starts, coverage, run_);
      if (peaks.empty()) continue;
      const double lacked = tempering_.include(peaks);
      if (lacked < weighty_share ||
          (lacked < large_share && std::ranges::max(tempering_.modes()) == 0))
        continue;
      discovered = true;
      ++waves;
    }
    return discovered;
  }

  /// Where one mode rules far less of the region than another, a third may rule as much less again.
  /// These are the blind draws that it would have had.
  [[nodiscard]] double hits_in_smaller_basin() const {
    const Mixture fit = unboxed(tempering_.proposal().mixture, region_.boxed);
    const std::vector<std::size_t> modes = tempering_.modes();
    std::vector<double> hits(std::ranges::max(modes) + 1);
    if (hits.size() == 1) return infinity;
    const double top = tempering_.highest().log_density;
    for (Index first = 0; first < blind_.points.rows(); first += rows_in_cache) {
      const Eigen::ArrayXXd distances = squared_distances(
          fit, unboxed(blind_.points.middleRows(
                           first, std::min(rows_in_cache, blind_.points.rows() - first)),
                       region_.boxed));
      for (Index i = first; const auto& row : distances.rowwise()) {
        Index nearest = 0;
        const double distance = row.minCoeff(&nearest);
        if (top - blind_.log_densities[i++] > distance / 20)
          ++hits[modes[static_cast<std::size_t>(nearest)]];
      }
    }
    // Far from the modes the density is not theirs, so that blind draws say nothing of them.
    if (2 * std::accumulate(hits.begin(), hits.end(), 0.0) < real(blind_.points.rows()))
      return infinity;
    const double most = std::ranges::max(hits);
    std::vector<double> masses(hits.size());
    for (std::size_t k = 0; k < modes.size(); ++k) masses[modes[k]] += fit.components[k].weight;
    for (std::size_t m = 0; m < hits.size(); ++m) {
      if (masses[m] < least_share_with_basin) hits[m] = infinity;
    }
    // A spike within another mode is no sign of small basins elsewhere.
    for (std::size_t k = 0; k < modes.size(); ++k) {
      const View centre = fit.components[k].centre;
      const Column distances = squared_distances(fit, as_matrix(centre, centre.size())).row(0);
      for (Index other = 0; other < distances.size(); ++other) {
        if (modes[static_cast<std::size_t>(other)] != modes[k] &&
            distances[other] < 2 * real(centre.size()) + 2)
          hits[modes[k]] = infinity;
      }
    }
    return square(std::ranges::min(hits)) / most;
  }

  Tempering& tempering_;
  const Region& region_;
  const Runner& run_;
  Rng& rng_;
  Mixture hot_;
  Evaluated blind_;
  std::vector<Relabelling> symmetries_;
  /// The log density at which they were last sought.
  double relabelled_at_ = -infinity;
  SearchEffort done_;
};

}  // namespace

SearchEffort audit(Tempering& tempering, const Region& region, double effort, const Runner& run,
                   Rng& rng) {
  return Audit(tempering, region, run, rng).run(effort);
}

}  // namespace shingle::fit
