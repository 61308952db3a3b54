#include "rare/search.hpp"

#include <algorithm>
#include <array>
#include <optional>

#include "rare/ladder.hpp"
#include "rare/subspace.hpp"
#include "simd/math.hpp"
#include "stats/distributions.hpp"
#include "stats/numeric.hpp"

namespace shingle::rare {
namespace {

// A wide ladder begins where a flat wall as rare as the event is so many deviations away. If the
// event is not known to exist, these spreads are tried in turn.
constexpr double wide_distance = 1.6;
constexpr double least_spread = 2;
constexpr std::array blind_spreads = {2.5, 5.0};
// A piece that needs more is narrow, and the other ladder is the one to find it.
constexpr std::size_t most_wide_levels = 3;

// Of a blend: for the ladders' last rungs, and for the others, which defend it and draw the
// exceedance curve. The rest is for the fit to the trial draws.
constexpr double share_of_ends = 0.2;
constexpr double share_of_rungs = 0.3;
constexpr double share_shifted = 0.3;
constexpr int most_trials = 6;
// Variances: good enough to stop at, and as bad as a walk along the levels.
constexpr double good_variance = 15;
constexpr double worst_variance = 80;

Blend blend_of(std::span<const Ladder* const> ladders, const Blend& fitted) {
  const double scale = fitted.empty() ? 1 / (share_of_ends + share_of_rungs) : 1;
  Blend blend;
  for (const Ladder* ladder : ladders) {
    for (const Rung& rung : ladder->rungs()) {
      const bool last = &rung == &ladder->rungs().back();
      const double share = scale / real(2 * ladders.size());
      for (const Blend& half : rung.fits) {
        if (last) {
          add(blend, half, share * share_of_ends);
        } else {
          blend.emplace_back(half[0]).weight =
              share * share_of_rungs / real(ladder->rungs().size() - 1);
        }
      }
    }
  }
  add(blend, fitted, 1 - share_of_ends - share_of_rungs);
  return blend;
}

std::vector<double> log_ratios(std::span<const Particle> particles, const Blend& blend) {
  std::vector<double> points;
  for (const Particle& particle : particles)
    points.insert(points.end(), particle.point.begin(), particle.point.end());
  std::vector<double> ratios = log_densities(blend, points);
  for (std::size_t i = 0; i < ratios.size(); ++i)
    ratios[i] = particles[i].score < 0 ? particles[i].log_density - ratios[i] : -infinity;
  return ratios;
}

/// Draws from blends, each fitted to the failures among the draws before.
class Trials {
 public:
  Trials(std::vector<const Ladder*> ladders, const Runner& run, Rng& rng)
      : ladders_(std::move(ladders)), run_(run), rng_(rng), blend_(blend_of(ladders_, {})) {}

  /// False if no draw was in the event.
  bool refit(std::size_t count) {
    std::vector<Probe> probes(count, {std::vector<double>(blend_[0].dimension())});
    for (Probe& probe : probes) draw(blend_, rng_, probe.point);
    std::vector<Particle> drawn = particles_at(std::move(probes), run_);
    std::vector<double> weights = log_ratios(drawn, blend_);
    const double log_mean = fit::exponentiate(weights);
    if (log_mean == -infinity) return false;
    log_mass_ = log_mean;
    // The root flattens the heaviest, and gives a light piece enough points to be fitted.
    const double scale = fit::effective_size(fit::as_matrix(weights, 1)) / simd::sum(weights);
    own_variance_ = real(count) / (scale * simd::sum(weights));
    for (const double weight : weights)
      failures_.weights.push_back(std::min(scale * weight, std::sqrt(scale * weight)));
    std::ranges::move(drawn, std::back_inserter(failures_.particles));
    blend_ = blend_of(ladders_,
                      fit_blend(failures_.cloud(0, failures_.weights.size()), 1, share_shifted));
    return true;
  }

  /// Measured on the ladders' populations, since a blend's own draws do not show what it misses.
  [[nodiscard]] double variance() const {
    double most = 0;
    for (const Ladder* ladder : ladders_) {
      std::vector<double> ratios = log_ratios(ladder->population().particles, blend_);
      most = std::max(most, std::exp(fit::exponentiate(ratios) - log_mass_));
    }
    return most;
  }

  /// Of the blend before this one, by its own draws.
  [[nodiscard]] double own_variance() const { return own_variance_; }
  [[nodiscard]] const Blend& blend() const { return blend_; }
  [[nodiscard]] double log_mass() const { return log_mass_; }

 private:
  std::vector<const Ladder*> ladders_;
  const Runner& run_;
  Rng& rng_;
  Blend blend_;
  Population failures_;
  double log_mass_ = -infinity;
  double own_variance_ = infinity;
};

/// Levels follow the steepest fall of the score, which may lead away from the heaviest piece.
/// Wide draws land in a piece whatever the score does on the way.
std::optional<Ladder> wide_ladder(const Ladder& narrow, std::size_t seeds, const Runner& run,
                                  Rng& rng) {
  std::vector<double> spreads(blind_spreads.begin(), blind_spreads.end());
  if (narrow.rungs().back().level == 0) {
    const double probability = std::clamp(std::exp(narrow.depth()), 1e-200, 0.5);
    spreads = {std::max(least_spread, -stats::normal_quantile(probability) / wide_distance)};
  }
  for (const double spread : spreads) {
    Ladder wide(narrow.rungs()[0].fits[0][0].dimension(), spread, seeds, run, rng);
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
  Ladder narrow(std::move(roots), log_mass, seeds, run, rng);
  const bool reached = narrow.descend(std::numeric_limits<std::size_t>::max());
  Route route;
  for (const Rung& rung : std::span(narrow.rungs()).subspan(1))
    route.levels.push_back({rung.level, rung.log_mass - log_mass, rung.step});
  const std::optional<Ladder> wide = wide_ladder(narrow, seeds * 3 / 4, run, rng);
  std::vector<const Ladder*> ladders;
  if (reached) ladders.push_back(&narrow);
  if (wide) ladders.push_back(&*wide);
  if (ladders.empty()) return route;

  Trials trials(ladders, run, rng);
  route.variance = infinity;
  for (int trial = 0; trial < most_trials; ++trial) {
    if (!trials.refit(ladders[0]->population().particles.size())) break;
    route.variance = std::max(trials.variance(), trials.own_variance());
    if (route.variance < good_variance) break;
  }
  route.blend = trials.blend();
  route.kind = route.variance < worst_variance ? Route::Kind::draws
               : reached                       ? Route::Kind::levels
                                               : Route::Kind::astray;
  if (route.kind != Route::Kind::levels) route.levels = {{0, trials.log_mass() - log_mass}};
  return route;
}

}  // namespace shingle::rare
