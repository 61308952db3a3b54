#include "samplers/population/tempering.hpp"

#include <algorithm>
#include <ranges>
#include <utility>

#include "math/mixtures/mixture.hpp"
#include "math/stats/numeric.hpp"
#include "math/stats/weights.hpp"
#include "samplers/population/particles.hpp"
#include "samplers/population/peaks.hpp"
#include "samplers/population/stacking.hpp"

namespace shingle::fit {
namespace {

// Each step keeps enough effective points for the fit's parameters, and the last keeps more.
constexpr double least_points = 100;
constexpr double points_per_dimension = 5;
constexpr double points_per_parameter = 3;
constexpr double most_growth_of_points = 6;
constexpr double final_surplus = 3;
// So many times those points are aimed at, since cooling uses them up.
constexpr double surplus_of_draws = 4;
constexpr double surplus_of_particles = 1.5;
constexpr std::size_t most_points_fitted = 5000;
constexpr int most_steps = 150;
// After so many steps at the target it does without the surplus, and after thrice that it gives up.
constexpr int settling_steps = 8;
// In calls. Tempering that takes longer is likely to have many dimensions to cross.
constexpr double patience = 30'000;
constexpr int rival_strides = 40;

// A generation of particles is so many side by side, and takes up to so many batches of calls.
constexpr std::size_t particles_at_once = 192;
constexpr double most_batches_of_moves = 4;
// In calls, until it is measured.
constexpr double usual_cost_of_move = 20;

// Of the target, as far as the candidates know it.
constexpr double least_points_shown = 20;
constexpr std::size_t most_points_shown = 400;

// In standard deviations. A point further out is given no more influence.
constexpr double most_influence = 30;
// Logarithms of a peak's share of the mass: too little to matter, and enough to be fitted.
constexpr double faint_peak = -21;
constexpr double weighty_peak = -10;
// Of the batch that weighs new peaks; and the most of all later draws for one that the fit lacks.
constexpr double trial_share = 0.8;
constexpr double lasting_share = 0.01;
constexpr std::size_t most_guarded_peaks = 24;
// In nats above the fit. Down a funnel, optimisers halt at several such places, or at one far down.
constexpr double towering_excess = 10;
constexpr int peaks_in_funnel = 3;
constexpr double excess_in_neck = 60;

/// So that no one point can shrink a fit onto itself.
Column clipped(Column weights, double least_size) {
  std::vector<double> sorted = as_vector(weights);
  std::ranges::sort(sorted, std::greater());
  for (std::size_t top = 1; effective_size(weights) < least_size && top < sorted.size(); top *= 2)
    weights = weights.min(sorted[top]);
  return weights;
}

/// The best proposal for a mean has more draws where the value is further out. So a light mode that
/// lies far off keeps enough points for a fit of its own.
Column influences(const Cloud& cloud) {
  const Column farthest =
      largest_squared_scores(cut_open(cloud).points, cloud.weights / cloud.size());
  return (1 + farthest).sqrt().min(most_influence);
}

/// In equal shares.
Mixture mixture_of(std::span<const Peak> peaks, double least_log_mass, View periods) {
  Mixture mixture{{}, 0.1, {periods.begin(), periods.end()}};
  for (const Peak& peak : peaks) {
    if (peak.log_mass > least_log_mass) mixture.components.push_back(peak.shape);
  }
  for (Component& each : mixture.components) each.weight = 1 / real(mixture.components.size());
  return mixture;
}

double fewest_points(std::size_t dimension) {
  return least_points + points_per_dimension * real(dimension);
}

}  // namespace

Tempering::Tempering(const Journey& journey, Rng& rng)
    : journey_(journey),
      rng_(rng),
      candidates_(journey.reference),
      fitted_{journey.reference},
      guarded_(journey.reference),
      peaks_(journey.peaks),
      cost_of_move_(usual_cost_of_move) {}

bool Tempering::run() {
  double next_trial = patience;
  for (int steps = 0; beta_ < 1; ++steps) {
    step();
    if (steps == most_steps || points().points.rows() == 0) return false;
    if (fitted_.density.mixture.components.empty()) {
      // A small support is worth more draws while each batch finds some of it.
      if (points().points.rows() <= steps) return false;
      continue;
    }
    if (beta_ < 1) hot_fits_.push_back(fitted_.density.mixture);
    if (beta_ < 1 ? calls_ < next_trial : costs_.here < usual_cost_of_move) continue;
    try_laplace();
    next_trial = 2 * calls_;
  }
  if (!deferred_.empty()) take_in(std::exchange(deferred_, {}));
  return settle(false);
}

bool Tempering::settle(bool last) {
  for (int steps = 0; steps < 3 * settling_steps && !ran_away(); ++steps) {
    // The last draws may have been those of an older fit.
    const bool measured = !last || steps > 0 || costs_.at_target < usual_cost_of_move / 4;
    if (measured &&
        weights().sum() >= (last && steps < settling_steps ? final_surplus : 1) * points_needed())
      return true;
    step();
  }
  return false;
}

double Tempering::points_needed() const {
  const double least = fewest_points(proposal().dimension());
  return journey_.care * std::clamp(points_per_parameter * fitted_.parameters, least,
                                    most_growth_of_points * least);
}

Tempering::Highest Tempering::highest() const {
  Index top = 0;
  const double log_density = points().log_densities.maxCoeff(&top);
  return {as_vector(points().points.row(top).transpose()), log_density};
}

Cloud Tempering::influential() const {
  Cloud cloud{points().points, weights(), proposal().periods};
  cloud.weights *= influences(cloud);
  return cloud;
}

bool Tempering::ran_away() const {
  const auto too_wide = [&](const Component& shape) {
    return root_of(shape).cwiseAbs().maxCoeff() > journey_.reach;
  };
  return beta_ == 1 && (std::ranges::any_of(proposal().mixture.components, too_wide) ||
                        (!peaks_.empty() &&
                         too_wide(std::ranges::max_element(peaks_, {}, &Peak::log_mass)->shape)));
}

// Draws would miss the neck and give no sign of it, where a random walk sticks and says so.
bool Tempering::has_funnel() const {
  const Coverage fit(fitted_.density, norms());
  int towering = 0;
  for (const Peak& peak : peaks_) {
    const double excess = fit.excess(peak.shape.centre, peak.log_density);
    if (peak.log_density < fit.norms().log_density + real(proposal().dimension())) continue;
    if (excess > excess_in_neck || (excess > towering_excess && ++towering == peaks_in_funnel))
      return true;
  }
  return false;
}

std::vector<Peak> Tempering::strays() const {
  const Coverage fit(fitted_.density, {});
  std::vector<Peak> strays;
  std::ranges::copy_if(peaks_, std::back_inserter(strays),
                       [&](const Peak& peak) { return fit.lies_apart(peak.shape.centre); });
  return strays;
}

std::vector<std::size_t> Tempering::modes() const {
  const Cloud cloud = influential();
  return modes_of(proposal().mixture, condensed(cloud.points, cloud.weights, most_points_fitted));
}

Tempering::Batch Tempering::drawn(const Proposal& proposal, std::size_t count) {
  Batch batch{proposal};
  proposal.draw(count, rng_, batch.points);
  return batch;
}

void Tempering::draw(const Proposal& proposal, double count) {
  const std::size_t deferred = journey_.batches.deferred;
  const auto awaited =
      static_cast<std::size_t>(std::min(journey_.care * real(journey_.batches.awaited), count));
  // At the target there may be no next step.
  const bool defers = deferred > 0 && beta_ < 1;
  std::vector<Batch> now = std::exchange(deferred_, {});
  now.push_back(drawn(proposal, awaited + (defers ? 0 : deferred)));
  if (defers) journey_.foretell(deferred_.emplace_back(drawn(proposal, deferred)).points);
  take_in(std::move(now));
}

void Tempering::take_in(std::vector<Batch> batches) {
  std::vector<Task> tasks;
  for (Batch& batch : batches) tasks.push_back(task_for(batch.points, batch.log_densities));
  journey_.run(tasks);
  for (const Batch& batch : batches) {
    Evaluated some{as_matrix(batch.points, proposal().dimension()),
                   as_matrix(batch.log_densities, 1)};
    some = some.rows(rows_where(some.log_densities.isFinite()));
    const std::size_t count = batch.log_densities.size();
    candidates_.add_draws(batch.proposal, count, some);
    draws_.append(some);
    calls_ += real(count);
    if (some.points.rows() == 0) continue;
    const Column own = log_density(batch.proposal, some.points);
    const auto cost_of = [&](const Column& log_densities) {
      std::vector<double> weights = as_vector(log_densities - own);
      exponentiate(weights);
      return real(count) / std::max(1.0, effective_size(as_matrix(weights, 1)));
    };
    costs_ = {cost_of(beta_ * some.log_densities +
                      (1 - beta_) * log_density(journey_.reference, some.points)),
              cost_of(some.log_densities)};
  }
}

void Tempering::move() {
  const double batch = real(journey_.batches.awaited + journey_.batches.deferred);
  std::vector<Index> starts;
  for (const std::size_t i :
       stats::resample(as_vector(candidates_.weights(beta_)), particles_at_once))
    starts.push_back(static_cast<Index>(i));
  const Moved moved =
      move_particles(points().rows(starts), proposal(), journey_.reference,
                     {beta_, surplus_of_particles * points_needed(),
                      batch * std::min(most_batches_of_moves, costs_.here / cost_of_move_)},
                     journey_.run, rng_);
  if (std::exchange(stale_, false)) candidates_.forget_particles();
  candidates_.add_particles(moved.states, moved.counts, beta_);
  fitted_.density.stride = guarded_.stride = moved.stride;
  draws_.append(moved.states);
  calls_ += moved.calls;
  cost_of_move_ = moved.calls / effective_size(moved.counts);
}

void Tempering::step() {
  draw(proposal(), calls_ == 0 ? infinity : surplus_of_draws * points_needed() * costs_.here);
  if (points().points.rows() == 0) return;
  if (costs_.here > cost_of_move_ && !proposal().mixture.components.empty()) move();
  beta_ = candidates_.next_beta(beta_, points_needed());
  refit();
}

void Tempering::refit() {
  journey_.show(
      condensed(points().points, clipped(weights(), least_points_shown), most_points_shown));
  candidates_.prune(beta_);
  if (points().points.rows() <= points().points.cols() + 1) return;
  Cloud cloud{points().points, clipped(candidates_.weights(beta_), points_needed() / 2),
              proposal().periods};
  const auto most = static_cast<std::size_t>(
      std::clamp(6 * effective_size(cloud.weights), 1500., real(most_points_fitted)));
  Mixture known;
  if (beta_ == 1) {
    cloud.weights *= influences(cloud);
    if (!peaks_.empty())
      known =
          mixture_of(peaks_, std::ranges::max(peaks_, {}, &Peak::log_mass).log_mass + weighty_peak,
                     cloud.periods);
  }
  Cloud few = condensed(cloud.points, cloud.weights, most);
  few.periods = cloud.periods;
  const double stride = proposal().stride;
  fitted_ = fit_proposal(std::move(few), known);
  fitted_.density.stride = stride;
  guard_peaks();
}

// A fit would lose a light peak.
void Tempering::guard_peaks() {
  guarded_ = fitted_.density;
  if (peaks_.empty() || beta_ < 1) return;
  const Coverage fit(proposal(), norms());
  std::ranges::stable_sort(peaks_, std::greater(), &Peak::log_mass);
  for (std::size_t guarded = 0; const Peak& peak : peaks_) {
    const double share = peak.log_mass - fit.norms().log_evidence;
    if (share < faint_peak || !fit.misses(peak.shape.centre, peak.log_density)) continue;
    guarded_.add_component(peak.shape,
                           std::clamp(std::exp(share / 2), lasting_share / 5, lasting_share));
    if (++guarded == most_guarded_peaks) return;
  }
}

void Tempering::weigh(Mixture peaks, double count) {
  Proposal trial = proposal();
  trial.mixture = std::move(peaks);
  trial.mixture_share = trial_share;
  trial.defence_share *= 1 - trial_share;
  const DrawCosts costs = costs_;
  draw(trial, count);
  costs_ = costs;
}

// Where that suits the target, it spares the rest of the way.
void Tempering::try_laplace() {
  Starts starts{highest().point, std::vector<double>(proposal().dimension())};
  for (const Conditional& each : journey_.reference.map) starts[1][each.coordinate] = each.centre;
  const std::optional<Peak> peak =
      highest_peak(starts, proposal().mixture, rival_strides, journey_.run);
  if (!peak) return;
  peaks_.push_back(*peak);
  weigh(mixture_of({&*peak, 1}, -infinity, proposal().periods), infinity);
  Candidates draws = candidates_;
  draws.forget_particles();
  if (draws.weights(1).sum() < least_points_shown) return;
  candidates_ = std::move(draws);
  beta_ = 1;
  refit();
}

double Tempering::include(std::span<const Peak> peaks) {
  const Coverage before(proposal(), norms());
  const double log_evidence = before.norms().log_evidence;
  peaks_.insert(peaks_.end(), peaks.begin(), peaks.end());
  Mixture weighty = mixture_of(peaks, log_evidence + weighty_peak, proposal().periods);
  if (weighty.components.empty()) {
    guard_peaks();
    return 0;
  }
  const double count = real(weighty.components.size()) * points_per_parameter *
                       fewest_points(proposal().dimension());
  weigh(std::move(weighty), count);
  // The particles know nothing of those peaks. They stay only while the draws are too few.
  Candidates draws = candidates_;
  draws.forget_particles();
  const auto outweighs = [&](const Peak& peak) {
    return peak.log_mass > log_evidence && before.lies_apart(peak.shape.centre);
  };
  if (draws.weights(1).sum() >= least_points || std::ranges::any_of(peaks, outweighs))
    candidates_ = std::move(draws);
  stale_ = true;
  refit();
  step();
  static_cast<void>(settle(false));
  const Cloud cloud = influential();
  return (before.excess(points()) > hidden_excess).select(cloud.weights, 0).sum() / cloud.size();
}

}  // namespace shingle::fit
