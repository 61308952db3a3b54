#include "fit/tempering.hpp"

#include <algorithm>
#include <ranges>
#include <utility>

#include "fit/mixture.hpp"
#include "fit/pool.hpp"
#include "fit/prospects.hpp"
#include "fit/scouting.hpp"
#include "fit/stacking.hpp"
#include "stats/numeric.hpp"

namespace shingle::fit {
namespace {

// Each step keeps enough effective points for the fit's parameters, and the last keeps more.
constexpr double least_points = 100;
constexpr double points_per_dimension = 5;
constexpr double points_per_parameter = 3;
constexpr double final_surplus = 3;
// A step usually doubles beta. It has stalled if so many together do less than that.
constexpr std::size_t steps_in_stall = 4;
constexpr std::size_t most_steps = 40;
constexpr int most_settling_batches = 8;
// Under this many effective samples for each draw, weights are too uneven to be trusted.
constexpr double least_efficiency = 0.02;

// The first draws are kept, since they are hot enough to lie in every basin.
constexpr std::size_t hot_draws = 3000;
constexpr int heavy_draws = 8;
constexpr int most_summits = 12;
// Logarithms of a summit's share of the mass: too little to matter, and enough to be fitted.
constexpr double faint_summit = -21;
constexpr double weighty_summit = -7;
// In nats. Mass that the fit underrated by less was not hidden, so it is no sign of more.
constexpr double hidden_excess = 5;
// Each round of scouts is so many times as large as the last.
constexpr std::size_t effort_step = 3;
constexpr std::size_t most_effort = 27;
// A summit was a false alarm if the old fit keeps this share of its efficiency once draws have been
// made there, and the new fit sees no cause to cover it.
constexpr double kept_efficiency = 0.7;
// A patch's share of the batch that weighs it, and of all later draws. A fit would lose a light
// one.
constexpr double trial_share = 0.8;
constexpr double lasting_share = 0.02;
constexpr std::size_t most_patches = 12;

/// So that no one point can shrink a fit onto itself.
Column clipped(Column weights, double least_size) {
  std::vector<double> sorted = as_vector(weights);
  std::ranges::sort(sorted, std::greater());
  for (std::size_t top = 1; effective_size(weights) < least_size && top < sorted.size(); top *= 2)
    weights = weights.min(sorted[top]);
  return weights;
}

class Tempering {
 public:
  Tempering(const Journey& journey, Rng& rng)
      : journey_(journey),
        rng_(rng),
        pool_(journey.reference),
        fitted_{journey.reference},
        patches_(journey.reference.patches()) {}

  std::optional<Population> run() {
    cool();
    if (fitted_.density.mixture.components.empty() || pool_.points().rows() == 0) return {};
    if (journey_.scout_start && !scout()) return {};
    if (beta_ < 1) return {};
    for (int batches = 0; !settled(batches < most_settling_batches ? final_surplus : 1);
         ++batches) {
      if (batches == most_settling_batches) return {};
      step(fitted_.density);
    }
    return Population{fitted_.density,
                      as_vector(pool_.points().transpose().reshaped()),
                      as_vector(pool_.log_densities()),
                      as_vector(pool_.weights(1)),
                      pool_.log_evidence(),
                      multimodal_};
  }

 private:
  [[nodiscard]] double points_needed() const {
    return std::max(least_points + points_per_dimension * real(fitted_.density.dimension()),
                    points_per_parameter * fitted_.parameters);
  }

  /// The effective samples for each draw that the pool foretells.
  [[nodiscard]] double efficiency_of(const Proposal& proposal) const {
    const Column weights = pool_.weights(1);
    const Column ratios = pool_.log_densities() - log_density(proposal, pool_.points());
    return weights.sum() / (weights * (ratios - pool_.log_evidence()).min(100).exp()).sum();
  }

  [[nodiscard]] bool settled(double surplus) const {
    return effective_size(pool_.weights(1)) >= surplus * points_needed() &&
           efficiency_of(fitted_.density) >= least_efficiency;
  }

  [[nodiscard]] double calls_ahead() const {
    const double steps = beta_ > 0 ? -std::log(beta_) : 8;
    return (steps + 1) * real(journey_.batches.awaited + journey_.batches.deferred) +
           (journey_.scout_start && !scouted_ ? scouting_calls(fitted_.density.dimension()) : 0);
  }

  struct Batch {
    Proposal proposal;
    std::vector<double> points = {};
    std::vector<double> log_densities = {};
  };

  [[nodiscard]] Batch drawn(const Proposal& proposal, std::size_t count) {
    Batch batch{proposal};
    proposal.draw(count, rng_, batch.points);
    return batch;
  }

  /// Draws from this proposal, and makes a new fit. `errands` run beside the draws, and go first.
  void step(const Proposal& proposal, std::vector<Errand> errands = {}) {
    const auto [awaited, deferred] = journey_.batches;
    // At the target there may be no next step.
    const bool defers = deferred > 0 && beta_ < 1;
    std::vector<Batch> now = std::exchange(deferred_, {});
    now.push_back(drawn(proposal, awaited + (defers ? 0 : deferred)));
    if (defers) journey_.foretell(deferred_.emplace_back(drawn(proposal, deferred)).points);
    take_in(std::move(now), std::move(errands));
  }

  void take_in(std::vector<Batch> batches, std::vector<Errand> errands = {}) {
    for (Batch& batch : batches) errands.push_back(errand_for(batch.points, batch.log_densities));
    journey_.run(errands, calls_ahead());
    for (const Batch& batch : batches) {
      if (hot_log_densities_.size() < hot_draws) {
        std::ranges::copy(batch.points, std::back_inserter(hot_points_));
        std::ranges::copy(batch.log_densities, std::back_inserter(hot_log_densities_));
      }
      pool_.add(batch.proposal, batch.points, batch.log_densities);
    }
    if (pool_.points().rows() == 0) return;

    const double needed = points_needed();
    beta_ = pool_.next_beta(beta_, needed);
    pool_.prune(beta_);
    const Column weights = pool_.weights(beta_);
    if (weights.size() <= pool_.points().cols() + 1) return;
    const auto most =
        static_cast<std::size_t>(std::clamp(6 * effective_size(weights), 1500., 5000.));
    fitted_ = fit_proposal(condensed(pool_.points(), clipped(weights, needed / 2), most));
    for (const Component& patch : patches_) fitted_.density.patch(patch, lasting_share);
  }

  void cool() {
    std::vector<double> betas;
    const auto stalled = [&] {
      return betas.size() == most_steps ||
             (betas.size() > steps_in_stall && beta_ <= 2 * betas.rbegin()[steps_in_stall]);
    };
    do {
      step(fitted_.density);
      betas.push_back(beta_);
    } while (beta_ < 1 && pool_.points().rows() > 0 && !stalled());
    if (!deferred_.empty() && !(beta_ == 1 && journey_.scout_start))
      take_in(std::exchange(deferred_, {}));
  }

  /// The highest draw, those that the fit underrates most, and those that seem to lie in basins of
  /// their own.
  [[nodiscard]] Starts hints() const {
    auto found = prospects(as_matrix(hot_points_, fitted_.density.dimension()), hot_log_densities_,
                           fitted_.density.mixture);
    const Column ratios = pool_.log_densities() - log_density(fitted_.density, pool_.points());
    for (const Index i : falling_order(as_vector(ratios)) | std::views::take(heavy_draws))
      found.insert(found.begin(), as_vector(pool_.points().row(i).transpose()));
    Index highest = 0;
    pool_.log_densities().maxCoeff(&highest);
    found.insert(found.begin(), as_vector(pool_.points().row(highest).transpose()));
    return found;
  }

  [[nodiscard]] bool split() const {
    return has_gaps(fitted_.density.mixture, {pool_.points(), pool_.weights(beta_)});
  }

  /// Sends ever more scouts, until they find nothing. False if there is no end to that.
  bool scout() {
    Findings findings;
    // Where there are several modes there are likely to be more.
    multimodal_ = split();
    for (std::size_t effort = multimodal_ ? effort_step : 1; effort <= most_effort;
         effort *= effort_step) {
      Scouting scouts(journey_.scout_start, scouted_ ? Starts() : hints(), effort, rng_);
      const Coverage coverage(fitted_.density, pool_, beta_ == 1, findings);
      if (beta_ == 1 && !scouted_) {
        step(fitted_.density, scouts.errands(coverage));
      } else {
        journey_.run(scouts.errands(coverage),
                     calls_ahead() + real(effort) * scouting_calls(fitted_.density.dimension()));
      }
      scouted_ = true;
      const Outcome outcome = follow(scouts, findings);
      if (outcome == Outcome::funnel || beta_ < 1) return false;
      if (outcome == Outcome::more_mass) continue;
      multimodal_ =
          multimodal_ || split() ||
          scouts.strayed(Coverage(fitted_.density, pool_, true), journey_.run, calls_ahead());
      return true;
    }
    return false;
  }

  enum class Outcome { nothing, more_mass, funnel };

  /// Patches the fit wherever the scouts have found mass that it misses.
  Outcome follow(Scouting& scouts, Findings& findings) {
    Outcome outcome = Outcome::nothing;
    for (int followed = 0; followed < most_summits; ++followed) {
      const Coverage coverage(fitted_.density, pool_, beta_ == 1, findings);
      std::optional<Scout> lead = scouts.take_lead(coverage);
      if (!lead) break;
      const Summit& summit =
          findings.summits.emplace_back(lead->summit(journey_.run, calls_ahead()));
      const double share = summit.log_mass - pool_.log_evidence();
      if (share < (summit.level ? weighty_summit : 0) && coverage.towers(*lead))
        return Outcome::funnel;
      if (beta_ == 1 && !(share > faint_summit && coverage.misses(*lead))) continue;
      if (beta_ < 1 || share > weighty_summit) {
        if (!finds_mass(summit.shape, *lead)) {
          findings.harmless_excess = coverage.excess(*lead);
          continue;
        }
        if (coverage.lies_apart(*lead) || (coverage.excess(*lead) > hidden_excess && split()))
          outcome = Outcome::more_mass;
      }
      keep_patch(summit.shape);
    }
    return outcome;
  }

  /// Draws a batch mostly from that shape. A ridge's curvature says little about its mass.
  bool finds_mass(const Component& shape, const Scout& lead) {
    const Proposal before = fitted_.density;
    const double efficiency = std::exchange(beta_, 1) < 1 ? infinity : efficiency_of(before);
    Proposal trial = before;
    trial.patch(shape, trial_share);
    step(trial);
    return efficiency_of(before) < kept_efficiency * efficiency ||
           !Coverage(fitted_.density, pool_, true).misses(lead);
  }

  void keep_patch(const Component& shape) {
    if (patches_.size() == most_patches) patches_.erase(patches_.begin());
    patches_.push_back(shape);
    fitted_.density.patch(shape, lasting_share);
  }

  const Journey& journey_;
  Rng& rng_;
  Pool pool_;
  Fitted<Proposal> fitted_;
  std::vector<Component> patches_;
  std::vector<Batch> deferred_;
  std::vector<double> hot_points_;
  std::vector<double> hot_log_densities_;
  double beta_ = 0;
  bool scouted_ = false;
  bool multimodal_ = false;
};

}  // namespace

// The slowest of some thousand calls can take twenty times the mean.
Batches batches_for(std::size_t dimension, std::size_t chains) {
  const std::size_t awaited = 600 + 140 * dimension;
  return {awaited, std::clamp(24 * chains, awaited, 3 * awaited) - awaited};
}

std::optional<Population> temper(const Journey& journey, Rng& rng) {
  return Tempering(journey, rng).run();
}

}  // namespace shingle::fit
