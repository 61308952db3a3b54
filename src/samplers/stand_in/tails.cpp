#include "samplers/stand_in/tails.hpp"

#include "math/stats/numeric.hpp"
#include "math/stats/weights.hpp"
#include "model/answers.hpp"
#include "samplers/stand_in/chart.hpp"

namespace shingle::fit {
namespace {

// Over the mean weight, which falls a little with each of so many cuts.
constexpr double most_weight = 20;
constexpr int cuts_of_weights = 5;
constexpr double most_share_past_walls = 0.25;
// Of the calls: for the hot stand-in; for its mass by how far out it lies, since a trace of false
// mass there would move a mean; and for each of two places where it may lack mass. Those are the
// proposal's tails, and the draws that it denies any weight.
constexpr double hot_share = 0.26;
constexpr double outlying_share = 0.25;
constexpr double defensive_share = 0.17;
// Squared. A draw of the proposal that lies further out is no likelier to be called.
constexpr double farthest_defended = 25;
// Take the quantiles of one of these shares, of a tenth of it, and of a hundredth. The outer gap is
// about 0.7 of the inner one for a normal, and under 0.3 once a tenth of the share is cut off.
constexpr std::array tail_shares{0.2, 0.05};
constexpr double least_draws_for_tails = 500;
constexpr double least_growth_of_tail = 0.35;

}  // namespace

double ceiling_of(const Emulated& draws, double power) {
  const Column log_weights =
      draws.walled.all() ? draws.log_ratios(power) : draws.log_weights(power);
  double ceiling = infinity;
  for (int cut = 0; cut < cuts_of_weights; ++cut)
    ceiling = log_mean(log_weights.min(ceiling)) + std::log(most_weight);
  return ceiling;
}

double hot_power(std::size_t dimension) {
  return 1 - std::min(0.4, 0.9 / std::sqrt(real(dimension)));
}

Column clipped_shares(const Emulated& draws, double power) {
  const Column log_weights = draws.log_ratios(power);
  const Column shares = shares_of(log_weights.min(ceiling_of(draws, power)));
  // Calls past a wall show where it is, but nothing there corrects an emulator's false mass.
  const double past = draws.walled.select(shares, 0).sum();
  if (past <= most_share_past_walls || draws.walled.all()) return shares;
  return draws.walled.select(shares * (most_share_past_walls / past),
                             shares * ((1 - most_share_past_walls) / (1 - past)));
}

Column chances_of_calls(const Emulated& draws, std::span<const Interval> ranges) {
  const auto size = static_cast<std::size_t>(draws.points.cols());
  const Column shares = clipped_shares(draws, 1);
  const Column scores = largest_squared_scores(draws.points, shares).max(1);
  // A tail may be far longer in a parameter's own units.
  Matrix own = draws.points;
  unfold(unfoldings_for({draws.points, shares}, ranges, true), own);
  const Column pulls = shares * scores.max(largest_squared_scores(own.cwiseMin(1e100), shares));
  const Column tails = (shares > 0).select(scores, farthest_defended).min(farthest_defended);
  return (1 - hot_share - outlying_share - 2 * defensive_share) * shares +
         hot_share * clipped_shares(draws, hot_power(size)) + outlying_share * pulls / pulls.sum() +
         defensive_share * (tails / tails.sum() + shares_of_denied(shares));
}

double hot_error(std::span<const Trial> fresh) {
  const double power = hot_power(fresh[0].point.size());
  Column found(fresh.size());
  Column expected(fresh.size());
  for (Index i = 0; const Trial& trial : fresh) {
    found[i] = power * trial.density - trial.chance;
    expected[i++] =
        may_be_refusal(trial.density) ? -infinity : power * trial.expected - trial.chance;
  }
  return std::fmin((shares_of(found) - shares_of(expected)).matrix().norm(), infinity);
}

bool has_cliff(const Emulated& draws) {
  const Column all = shares_of(draws.log_ratios());
  for (int k = 0; k <= draws.homes.maxCoeff(); ++k) {
    const std::vector<Index> rows = rows_where(draws.homes == k && all > 0);
    if (effective_size(all(rows)) < least_draws_for_tails) continue;
    for (Index side = 0; side < 2 * draws.points.cols(); ++side) {
      std::vector<stats::Weighted> sample;
      for (const Index i : rows)
        sample.push_back({(side % 2 == 0 ? 1 : -1) * draws.points(i, side / 2), all[i]});
      for (const double share : tail_shares) {
        const auto at = [&](double part) { return stats::weighted_quantile(sample, part * share); };
        if (at(0.1) - at(0.01) < least_growth_of_tail * (at(1) - at(0.1))) return true;
      }
    }
  }
  return false;
}

}  // namespace shingle::fit
