#include "samplers/rare/route_search.hpp"

#include <algorithm>
#include <array>
#include <optional>

#include "math/simd/math.hpp"
#include "math/stats/distributions.hpp"
#include "math/stats/numeric.hpp"
#include "samplers/rare/subset_simulation.hpp"
#include "samplers/rare/subspace.hpp"

namespace shingle::rare {
namespace {

// A wide subset simulation begins where a flat wall as rare as the event is so many deviations
// away. If the event is not known to exist, these spreads are tried in turn.
constexpr double wide_distance = 1.6;
constexpr double least_spread = 2;
constexpr std::array blind_spreads = {2.5, 5.0};
// A piece that needs more is narrow, and the other subset simulation is the one to find it.
constexpr std::size_t most_wide_levels = 3;

// Of an importance mixture: for the subset simulations' last subsets, and for the others, which
// defend it and draw the exceedance curve. The rest is for the fit to the trial draws.
constexpr double share_of_ends = 0.2;
constexpr double share_of_subsets = 0.3;
constexpr double share_shifted = 0.3;
constexpr int most_trials = 6;
// Variances: good enough to stop at, and as bad as a walk along the levels.
constexpr double good_variance = 15;
constexpr double worst_variance = 80;

ImportanceMixture importance_of(std::span<const SubsetSimulation* const> simulations,
                                const ImportanceMixture& fitted) {
  const double scale = fitted.empty() ? 1 / (share_of_ends + share_of_subsets) : 1;
  ImportanceMixture importance;
  for (const SubsetSimulation* simulation : simulations) {
    for (const Subset& subset : simulation->subsets()) {
      const bool last = &subset == &simulation->subsets().back();
      const double share = scale / real(2 * simulations.size());
      for (const ImportanceMixture& half : subset.fits) {
        if (last) {
          add(importance, half, share * share_of_ends);
        } else {
          importance.emplace_back(half[0]).weight =
              share * share_of_subsets / real(simulation->subsets().size() - 1);
        }
      }
    }
  }
  add(importance, fitted, 1 - share_of_ends - share_of_subsets);
  return importance;
}

std::vector<double> log_ratios(std::span<const Particle> particles,
                               const ImportanceMixture& importance) {
  std::vector<double> points;
  for (const Particle& particle : particles)
    points.insert(points.end(), particle.point.begin(), particle.point.end());
  std::vector<double> ratios = log_densities(importance, points);
  for (std::size_t i = 0; i < ratios.size(); ++i)
    ratios[i] = particles[i].margin < 0 ? particles[i].log_density - ratios[i] : -infinity;
  return ratios;
}

/// Draws from importance mixtures, each fitted to the failures among the draws before.
class Trials {
 public:
  Trials(std::vector<const SubsetSimulation*> simulations, const Runner& run, Rng& rng)
      : simulations_(std::move(simulations)),
        run_(run),
        rng_(rng),
        importance_(importance_of(simulations_, {})) {}

  /// False if no draw was in the event.
  bool refit(std::size_t count) {
    std::vector<Probe> probes(count, {std::vector<double>(importance_[0].dimension())});
    for (Probe& probe : probes) draw(importance_, rng_, probe.point);
    std::vector<Particle> drawn = particles_at(std::move(probes), run_);
    std::vector<double> weights = log_ratios(drawn, importance_);
    const double log_mean = fit::exponentiate(weights);
    if (log_mean == -infinity) return false;
    log_mass_ = log_mean;
    // The root flattens the heaviest, and gives a light piece enough points to be fitted.
    const double scale = fit::effective_size(fit::as_matrix(weights, 1)) / simd::sum(weights);
    own_variance_ = real(count) / (scale * simd::sum(weights));
    for (const double weight : weights)
      failures_.weights.push_back(std::min(scale * weight, std::sqrt(scale * weight)));
    std::ranges::move(drawn, std::back_inserter(failures_.particles));
    importance_ = importance_of(
        simulations_,
        fit_importance(failures_.cloud(0, failures_.weights.size()), 1, share_shifted));
    return true;
  }

  /// Measured on the subset simulations' populations, since an importance mixture's own draws do
  /// not show what it misses.
  [[nodiscard]] double variance() const {
    double most = 0;
    for (const SubsetSimulation* simulation : simulations_) {
      std::vector<double> ratios = log_ratios(simulation->population().particles, importance_);
      most = std::max(most, std::exp(fit::exponentiate(ratios) - log_mass_));
    }
    return most;
  }

  /// Of the importance mixture before this one, by its own draws.
  [[nodiscard]] double own_variance() const { return own_variance_; }
  [[nodiscard]] const ImportanceMixture& importance() const { return importance_; }
  [[nodiscard]] double log_mass() const { return log_mass_; }

 private:
  std::vector<const SubsetSimulation*> simulations_;
  const Runner& run_;
  Rng& rng_;
  ImportanceMixture importance_;
  Population failures_;
  double log_mass_ = -infinity;
  double own_variance_ = infinity;
};

/// Levels follow the steepest fall of the margin, which may lead away from the heaviest piece.
/// Wide draws land in a piece whatever the margin does on the way.
std::optional<SubsetSimulation> wide_simulation(const SubsetSimulation& narrow, std::size_t seeds,
                                                const Runner& run, Rng& rng) {
  std::vector<double> spreads(blind_spreads.begin(), blind_spreads.end());
  if (narrow.subsets().back().level == 0) {
    const double probability = std::clamp(std::exp(narrow.depth()), 1e-200, 0.5);
    spreads = {std::max(least_spread, -stats::normal_quantile(probability) / wide_distance)};
  }
  for (const double spread : spreads) {
    SubsetSimulation wide(narrow.subsets()[0].fits[0][0].dimension(), spread, seeds, run, rng);
    if (wide.descend(most_wide_levels) && wide.cool()) return wide;
  }
  return {};
}

}  // namespace

std::size_t seeds_for(std::size_t dimension, std::size_t chains) {
  return std::max(180 + 5 * std::min<std::size_t>(dimension, 100), chains);
}

Route find_route(Population roots, double log_mass, std::size_t seeds, const Runner& run,
                 Rng& rng) {
  SubsetSimulation narrow(std::move(roots), log_mass, seeds, run, rng);
  const bool reached = narrow.descend(std::numeric_limits<std::size_t>::max());
  Route route;
  for (const Subset& subset : std::span(narrow.subsets()).subspan(1))
    route.levels.push_back({subset.level, subset.log_mass - log_mass, subset.step});
  const std::optional<SubsetSimulation> wide = wide_simulation(narrow, seeds * 3 / 4, run, rng);
  std::vector<const SubsetSimulation*> simulations;
  if (reached) simulations.push_back(&narrow);
  if (wide) simulations.push_back(&*wide);
  if (simulations.empty()) return route;

  Trials trials(simulations, run, rng);
  route.variance = infinity;
  for (int trial = 0; trial < most_trials; ++trial) {
    if (!trials.refit(simulations[0]->population().particles.size())) break;
    route.variance = std::max(trials.variance(), trials.own_variance());
    if (route.variance < good_variance) break;
  }
  route.importance = trials.importance();
  route.kind = route.variance < worst_variance ? Route::Kind::draws
               : reached                       ? Route::Kind::levels
                                               : Route::Kind::astray;
  if (route.kind != Route::Kind::levels) route.levels = {{0, trials.log_mass() - log_mass}};
  return route;
}

}  // namespace shingle::rare
