#include "samplers/rare/subset_simulation.hpp"

#include <algorithm>
#include <deque>
#include <numeric>

#include "math/bijectors/transport_map.hpp"
#include "math/simd/math.hpp"
#include "math/stats/numeric.hpp"
#include "math/stats/weights.hpp"
#include "samplers/rare/subspace.hpp"

namespace shingle::rare {
namespace {

constexpr double kept_share = 1.0 / points_per_seed;
// It steps straight into the event if this share lies there.
constexpr double last_share = 0.07;
// With fewer, a cluster soon dies out by chance.
constexpr std::size_t chains_per_shape = 50;
constexpr double wanted_acceptance = 0.35;
// Log probabilities: under 1e-100 squared errors would underflow. Under 1e-12 an event is more
// often impossible than not, so subsets there are further apart and have half the chains.
constexpr double deepest_subset = -235;
constexpr double deep_subset = -28;
constexpr int moves_on_plateau = 2;
constexpr std::size_t most_coolings = 60;

double cooled(double spread, double beta) {
  return 1 / std::sqrt(std::lerp(1 / square(spread), 1.0, beta));
}

std::array<ImportanceMixture, 2> round_fits(std::size_t dimension, double spread) {
  return {ImportanceMixture{round_shape(dimension, spread)},
          ImportanceMixture{round_shape(dimension, spread)}};
}

/// One seed's moves. All its states are kept (Dau and Chopin, 2022).
class Walk {
 public:
  Walk(const Subset& subset, const ImportanceMixture& importance, double spread, Particle seed,
       Rng rng)
      : subset_(subset),
        importance_(importance),
        spread_(spread),
        current_(std::move(seed)),
        rng_(rng) {}

  std::vector<Probe> next(std::vector<Particle> answers) {
    if (!answers.empty()) {
      const bool accepted = answers[0].log_density > floor_ && answers[0].margin < subset_.level;
      if (accepted) current_ = std::move(answers[0]);
      if (local_) (accepted ? local_moves : local_refusals) += 1;
      states.push_back(current_);
    }
    if (states.size() == points_per_seed) return {};
    const View from = current_.point;
    std::vector<double> to(from.size());
    double hastings = 0;
    local_ = states.size() % 2 == 0;
    if (local_) {
      const double spread = cooled(spread_, subset_.beta);
      const double step = std::min(1.0, subset_.step * std::exp(rng_.normal() / 2));
      crank(from, to, step, spread, rng_);
      hastings = fit::log_normal(from, spread) - fit::log_normal(to, spread);
    } else {
      draw(importance_, rng_, to);
      std::vector<double> both = to;
      both.insert(both.end(), from.begin(), from.end());
      both = log_densities(importance_, both);
      hastings = both[1] - both[0];
    }
    const double slack =
        std::log(rng_.uniform()) - hastings +
        (1 - subset_.beta) * (fit::log_normal(from, spread_) - fit::log_normal(to, spread_));
    floor_ = subset_.beta > 0 ? current_.log_density + slack / subset_.beta
                              : std::copysign(infinity, slack);
    // A move that is refused whatever the density costs no call.
    if (!(floor_ < infinity)) return next({Particle{}});
    return {{std::move(to), floor_}};
  }

  std::vector<Particle> states;
  double local_moves = 0;
  double local_refusals = 0;

 private:
  const Subset& subset_;
  const ImportanceMixture& importance_;
  double spread_;
  Particle current_;
  Rng rng_;
  bool local_ = false;
  double floor_ = 0;
};

}  // namespace

SubsetSimulation::SubsetSimulation(Population roots, double log_mass, std::size_t chains,
                                   const Runner& run, Rng& rng)
    : chains_(chains),
      run_(run),
      rng_(rng),
      subsets_{{.log_mass = log_mass, .fits = round_fits(roots.particles[0].point.size(), 1)}},
      population_(std::move(roots)) {}

SubsetSimulation::SubsetSimulation(std::size_t dimension, double spread, std::size_t chains,
                                   const Runner& run, Rng& rng)
    : chains_(chains),
      run_(run),
      rng_(rng),
      spread_(spread),
      subsets_{{.beta = 0, .fits = round_fits(dimension, spread)}} {
  std::vector<Probe> probes(chains * points_per_seed, {std::vector<double>(dimension)});
  for (Probe& probe : probes) draw(subsets_[0].fits[0], rng, probe.point);
  population_.particles = particles_at(std::move(probes), run);
  for (const Particle& particle : population_.particles)
    population_.weights.push_back(particle.log_density > -infinity ? 1 : 0);
  subsets_[0].log_mass = std::log(simd::sum(population_.weights) / real(chains * points_per_seed));
}

std::optional<double> SubsetSimulation::next_level() const {
  std::vector<stats::Weighted> margins;
  for (std::size_t i = 0; i < population_.particles.size(); ++i)
    margins.push_back({population_.particles[i].margin, population_.weights[i]});
  const auto share_under = [&](double level) {
    double under = 0;
    for (const auto& [margin, weight] : margins) under += margin < level ? weight : 0;
    return under / simd::sum(population_.weights);
  };
  if (share_under(0) >= last_share) return 0;
  const double quantile =
      stats::weighted_quantile(margins, depth() < deep_subset ? kept_share / 2 : kept_share);
  // On a plateau of the margin, the level goes just under it if any point does, or else just over.
  const double over = std::nextafter(quantile, infinity);
  if (share_under(quantile) > 0 && share_under(over) > 2 * kept_share) return quantile;
  if (share_under(over) > 0 && share_under(over) < 1 - 1e-9) return std::max(over, 0.0);
  return {};
}

/// Whether the levels have slowed so much that they could not reach zero before the deepest subset.
bool SubsetSimulation::out_of_reach() const {
  constexpr std::size_t span = 3;
  if (depth() < deepest_subset) return true;
  if (depth() > deep_subset || subsets_.size() < 2 * span + 2) return false;
  const auto pace = [&](std::size_t back) {
    const Subset& upper = subsets_.rbegin()[static_cast<std::ptrdiff_t>(back + span)];
    const Subset& lower = subsets_.rbegin()[static_cast<std::ptrdiff_t>(back)];
    return (upper.level - lower.level) / (upper.log_mass - lower.log_mass);
  };
  return pace(0) < pace(span) && subsets_.back().level > 2 * pace(0) * (depth() - deepest_subset);
}

bool SubsetSimulation::descend(std::size_t most_levels) {
  if (subsets_[0].log_mass == -infinity) return false;
  for (int idle = 0; subsets_.back().level > 0;) {
    if (subsets_.size() > most_levels || out_of_reach()) return false;
    const std::optional<double> level = next_level();
    if (!level) {
      if (++idle > moves_on_plateau) return false;
      move();
      continue;
    }
    idle = 0;
    std::vector<double> weights = population_.weights;
    for (std::size_t i = 0; i < weights.size(); ++i) {
      if (!(population_.particles[i].margin < *level)) weights[i] = 0;
    }
    Subset subset = subsets_.back();
    subset.level = *level;
    subset.log_mass += std::log(simd::sum(weights) / simd::sum(population_.weights));
    step_to(std::move(subset), std::move(weights));
  }
  return true;
}

std::vector<double> SubsetSimulation::weights_at(double beta, double& log_mean) const {
  std::vector<double> weights;
  for (const Particle& particle : population_.particles) {
    weights.push_back((beta - subsets_.back().beta) *
                      (particle.log_density - fit::log_normal(particle.point, spread_)));
  }
  log_mean = fit::exponentiate(weights);
  return weights;
}

bool SubsetSimulation::cool() {
  while (subsets_.back().beta < 1) {
    if (subsets_.size() > most_coolings) return false;
    Subset subset = subsets_.back();
    double gain = 0;
    std::vector<double> weights;
    for (double stride = 1 - subset.beta;
         weights.empty() || (stride > 1e-12 && fit::effective_size(fit::as_matrix(weights, 1)) <
                                                   0.3 * real(weights.size()));
         stride *= 0.8) {
      subset.beta = weights.empty() ? 1 : subsets_.back().beta + stride;
      weights = weights_at(subset.beta, gain);
    }
    subset.log_mass += gain;
    step_to(std::move(subset), std::move(weights));
  }
  return true;
}

void SubsetSimulation::step_to(Subset subset, std::vector<double> weights) {
  population_.weights = std::move(weights);
  subsets_.push_back(std::move(subset));
  move();
}

void SubsetSimulation::move() {
  Subset& subset = subsets_.back();
  const bool deep = subsets_[0].beta == 1 && depth() < deep_subset && subset.level > 0;
  const std::vector<std::size_t> seeds =
      stats::resample(population_.weights, chains_ / (deep ? 2 : 1));
  // Resampling keeps the order, so each half has its own ancestors.
  const std::size_t middle = seeds[seeds.size() / 2];
  for (std::size_t half = 0; half < 2; ++half) {
    const fit::Cloud cloud = half == 0 ? population_.cloud(0, std::max(middle, seeds[0] + 1))
                                       : population_.cloud(middle, population_.weights.size());
    subset.fits[half] = fit_importance(cloud, cooled(spread_, subset.beta), 0);
  }
  std::deque<Walk> walks;
  std::vector<Task> tasks;
  const std::uint64_t key = rng_();
  for (const std::size_t seed : seeds) {
    walks.emplace_back(subset, subset.fits[seed < middle ? 1 : 0], spread_,
                       population_.particles[seed], Rng(key, walks.size()));
    tasks.emplace_back(std::bind_front(&Walk::next, &walks.back()));
  }
  chains_ = std::max(
      chains_, chains_per_shape * (std::min(subset.fits[0].size(), subset.fits[1].size()) - 1));
  run_(tasks);
  population_.particles.clear();
  double moves = 0;
  double tries = 0;
  for (Walk& walk : walks) {
    std::ranges::move(walk.states, std::back_inserter(population_.particles));
    moves += walk.local_moves;
    tries += walk.local_moves + walk.local_refusals;
  }
  population_.weights.assign(population_.particles.size(), 1);
  subset.step = std::min(1.0, subset.step * std::exp(3 * (moves / tries - wanted_acceptance)));
}

}  // namespace shingle::rare
