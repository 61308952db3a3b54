#include "samplers/population/tempering.hpp"

#include <algorithm>
#include <ranges>
#include <utility>

#include "math/mixtures/mixture.hpp"
#include "math/stats/numeric.hpp"
#include "samplers/population/candidates.hpp"
#include "samplers/population/peak_search.hpp"
#include "samplers/population/prospects.hpp"
#include "samplers/population/stacking.hpp"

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

// Of the target, as far as the candidates know it.
constexpr double least_points_shown = 20;
constexpr std::size_t most_points_shown = 400;

// The first draws are kept, since they are hot enough to lie in every basin.
constexpr std::size_t hot_draws = 3000;
constexpr int heavy_draws = 8;
constexpr int most_peaks = 12;
// Logarithms of a peak's share of the mass: too little to matter, and enough to be fitted.
constexpr double faint_peak = -21;
constexpr double weighty_peak = -7;
// In nats. Mass that the fit underrated by less was not hidden, so it is no sign of more.
constexpr double hidden_excess = 5;
// Each round of optimisers is so many times as large as the last.
constexpr std::size_t effort_step = 3;
constexpr std::size_t most_effort = 27;
// A peak was a false alarm if the old fit keeps this share of its efficiency once draws have been
// made there, and the new fit sees no cause to cover it.
constexpr double kept_efficiency = 0.7;
// An added component's share of the batch that weighs it, and of all later draws. A fit would lose
// a light one.
constexpr double trial_share = 0.8;
constexpr double lasting_share = 0.02;
constexpr std::size_t most_added_components = 12;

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
        candidates_(journey.reference),
        fitted_{journey.reference},
        added_components_(journey.reference.added_components()) {}

  std::optional<Population> run() {
    cool();
    if (fitted_.density.mixture.components.empty() || candidates_.points().rows() == 0) return {};
    if (journey_.search_start && !optimiser()) return {};
    if (beta_ < 1) return {};
    for (int batches = 0; !settled(batches < most_settling_batches ? final_surplus : 1);
         ++batches) {
      if (batches == most_settling_batches) return {};
      step(fitted_.density);
    }
    return Population{fitted_.density,
                      as_vector(candidates_.points().transpose().reshaped()),
                      as_vector(candidates_.log_densities()),
                      as_vector(candidates_.weights(1)),
                      candidates_.log_evidence(),
                      multimodal_};
  }

 private:
  [[nodiscard]] double points_needed() const {
    return std::max(least_points + points_per_dimension * real(fitted_.density.dimension()),
                    points_per_parameter * fitted_.parameters);
  }

  /// The effective samples for each draw that the candidates foretell.
  [[nodiscard]] double efficiency_of(const Proposal& proposal) const {
    const Column weights = candidates_.weights(1);
    const Column ratios = candidates_.log_densities() - log_density(proposal, candidates_.points());
    return weights.sum() / (weights * (ratios - candidates_.log_evidence()).min(100).exp()).sum();
  }

  [[nodiscard]] bool settled(double surplus) const {
    return effective_size(candidates_.weights(1)) >= surplus * points_needed() &&
           efficiency_of(fitted_.density) >= least_efficiency;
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

  /// Draws from this proposal, and makes a new fit. `tasks` run beside the draws, and go first.
  void step(const Proposal& proposal, std::vector<Task> tasks = {}) {
    const auto [awaited, deferred] = journey_.batches;
    // At the target there may be no next step.
    const bool defers = deferred > 0 && beta_ < 1;
    std::vector<Batch> now = std::exchange(deferred_, {});
    now.push_back(drawn(proposal, awaited + (defers ? 0 : deferred)));
    if (defers) journey_.foretell(deferred_.emplace_back(drawn(proposal, deferred)).points);
    take_in(std::move(now), std::move(tasks));
  }

  void take_in(std::vector<Batch> batches, std::vector<Task> tasks = {}) {
    for (Batch& batch : batches) tasks.push_back(task_for(batch.points, batch.log_densities));
    journey_.run(tasks);
    for (const Batch& batch : batches) {
      if (hot_log_densities_.size() < hot_draws) {
        std::ranges::copy(batch.points, std::back_inserter(hot_points_));
        std::ranges::copy(batch.log_densities, std::back_inserter(hot_log_densities_));
      }
      candidates_.add(batch.proposal, batch.points, batch.log_densities);
    }
    if (candidates_.points().rows() == 0) return;

    journey_.show(condensed(candidates_.points(),
                            clipped(candidates_.weights(1), least_points_shown),
                            most_points_shown));

    const double needed = points_needed();
    beta_ = candidates_.next_beta(beta_, needed);
    candidates_.prune(beta_);
    const Column weights = candidates_.weights(beta_);
    if (weights.size() <= candidates_.points().cols() + 1) return;
    const auto most =
        static_cast<std::size_t>(std::clamp(6 * effective_size(weights), 1500., 5000.));
    fitted_ = fit_proposal(condensed(candidates_.points(), clipped(weights, needed / 2), most));
    for (const Component& add_component : added_components_)
      fitted_.density.add_component(add_component, lasting_share);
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
    } while (beta_ < 1 && candidates_.points().rows() > 0 && !stalled());
    if (!deferred_.empty() && !(beta_ == 1 && journey_.search_start))
      take_in(std::exchange(deferred_, {}));
  }

  /// The highest draw, those that the fit underrates most, and those that seem to lie in basins of
  /// their own.
  [[nodiscard]] Starts hints() const {
    auto found = prospects(as_matrix(hot_points_, fitted_.density.dimension()), hot_log_densities_,
                           fitted_.density.mixture);
    const Column ratios =
        candidates_.log_densities() - log_density(fitted_.density, candidates_.points());
    for (const Index i : falling_order(as_vector(ratios)) | std::views::take(heavy_draws))
      found.insert(found.begin(), as_vector(candidates_.points().row(i).transpose()));
    Index highest = 0;
    candidates_.log_densities().maxCoeff(&highest);
    found.insert(found.begin(), as_vector(candidates_.points().row(highest).transpose()));
    return found;
  }

  [[nodiscard]] bool split() const {
    return has_gaps(fitted_.density.mixture, {candidates_.points(), candidates_.weights(beta_)});
  }

  /// Sends ever more optimisers, until they find nothing. False if there is no end to that.
  bool optimiser() {
    Findings findings;
    // Where there are several modes there are likely to be more.
    multimodal_ = split();
    for (std::size_t effort = multimodal_ ? effort_step : 1; effort <= most_effort;
         effort *= effort_step) {
      PeakSearch optimisers(journey_.search_start, searched_ ? Starts() : hints(), effort, rng_);
      const Coverage coverage(fitted_.density, candidates_, beta_ == 1, findings);
      if (beta_ == 1 && !searched_) {
        step(fitted_.density, optimisers.tasks(coverage));
      } else {
        journey_.run(optimisers.tasks(coverage));
      }
      searched_ = true;
      const Outcome outcome = follow(optimisers, findings);
      if (outcome == Outcome::funnel || beta_ < 1) return false;
      if (outcome == Outcome::more_mass) continue;
      multimodal_ = multimodal_ || split() ||
                    optimisers.strayed(Coverage(fitted_.density, candidates_, true), journey_.run);
      return true;
    }
    return false;
  }

  enum class Outcome { nothing, more_mass, funnel };

  /// Adds a component wherever the optimisers have found mass that it misses.
  Outcome follow(PeakSearch& optimisers, Findings& findings) {
    Outcome outcome = Outcome::nothing;
    for (int followed = 0; followed < most_peaks; ++followed) {
      const Coverage coverage(fitted_.density, candidates_, beta_ == 1, findings);
      std::optional<BatchOptimiser> lead = optimisers.take_lead(coverage);
      if (!lead) break;
      const LaplaceApproximation& laplace =
          findings.peaks.emplace_back(lead->laplace(journey_.run));
      const double share = laplace.log_mass - candidates_.log_evidence();
      if (share < (laplace.level ? weighty_peak : 0) && coverage.towers(*lead))
        return Outcome::funnel;
      if (beta_ == 1 && !(share > faint_peak && coverage.misses(*lead))) continue;
      if (beta_ < 1 || share > weighty_peak) {
        if (!finds_mass(laplace.shape, *lead)) {
          findings.harmless_excess = coverage.excess(*lead);
          continue;
        }
        if (coverage.lies_apart(*lead) || (coverage.excess(*lead) > hidden_excess && split()))
          outcome = Outcome::more_mass;
      }
      keep_component(laplace.shape);
    }
    return outcome;
  }

  /// Draws a batch mostly from that shape. A ridge's curvature says little about its mass.
  bool finds_mass(const Component& shape, const BatchOptimiser& lead) {
    const Proposal before = fitted_.density;
    const double efficiency = std::exchange(beta_, 1) < 1 ? infinity : efficiency_of(before);
    Proposal trial = before;
    trial.add_component(shape, trial_share);
    step(trial);
    return efficiency_of(before) < kept_efficiency * efficiency ||
           !Coverage(fitted_.density, candidates_, true).misses(lead);
  }

  void keep_component(const Component& shape) {
    if (added_components_.size() == most_added_components)
      added_components_.erase(added_components_.begin());
    added_components_.push_back(shape);
    fitted_.density.add_component(shape, lasting_share);
  }

  const Journey& journey_;
  Rng& rng_;
  Candidates candidates_;
  Fitted<Proposal> fitted_;
  std::vector<Component> added_components_;
  std::vector<Batch> deferred_;
  std::vector<double> hot_points_;
  std::vector<double> hot_log_densities_;
  double beta_ = 0;
  bool searched_ = false;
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
