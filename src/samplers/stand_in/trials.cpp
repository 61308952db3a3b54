#include "samplers/stand_in/trials.hpp"

#include <numeric>

#include "math/stats/numeric.hpp"
#include "math/stats/weights.hpp"
#include "model/answers.hpp"

namespace shingle::fit {
namespace {

// Of the calls: for the hot stand-in; for its mass by how far out it lies, since a trace of false
// mass there would move a mean; and for each of two places where it may lack mass. Those are the
// proposal's tails, and its draws that have under so much of the mean weight.
constexpr double hot_share = 0.26;
constexpr double outlying_share = 0.25;
constexpr double defensive_share = 0.17;
constexpr double least_credited = 0.1;
// Squared. A draw of the proposal that lies further out is no likelier to be called.
constexpr double farthest_defended = 25;
// Take the quantiles of one of these shares, of a tenth of it, and of a hundredth. The outer gap is
// about 0.7 of the inner one for a normal, and under 0.3 once a tenth of the share is cut off.
constexpr std::array tail_shares{0.2, 0.05};
constexpr double least_draws_for_tails = 500;
constexpr double least_growth_of_tail = 0.35;

}  // namespace

std::vector<Trial> chosen_trials(const Emulated& draws, std::size_t count, Rng& rng) {
  const auto size = static_cast<std::size_t>(draws.points.cols());
  const double all = real(draws.points.rows());
  const Column shares = clipped_shares(draws, 1);
  const Column scores = largest_squared_scores(draws.points, shares).max(1);
  const Column pulls = shares * scores;
  const Column tails = (shares > 0).select(scores, farthest_defended).min(farthest_defended);
  const Column denied = (shares * all < least_credited).cast<double>() + 1 / all;
  const Column chances = (1 - hot_share - outlying_share - 2 * defensive_share) * shares +
                         hot_share * clipped_shares(draws, hot_power(size)) +
                         outlying_share * pulls / pulls.sum() +
                         defensive_share * (tails / tails.sum() + denied / denied.sum());
  std::vector<double> bounds(chances.begin(), chances.end());
  std::partial_sum(bounds.begin(), bounds.end(), bounds.begin());
  std::vector<Trial> trials;
  while (trials.size() < count) {
    const Index i =
        std::ranges::lower_bound(bounds, rng.uniform() * bounds.back()) - bounds.begin();
    trials.push_back({as_vector(draws.points.row(i).transpose()),
                      draws.log_proposals[i] + std::log(all * chances[i]), draws.log_densities[i]});
  }
  return trials;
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

bool lacks_quantities(const StandIn& stand_in, std::span<const Trial> fresh) {
  const auto has_none = [](const Emulator& each) { return each.derived.empty(); };
  const auto has_new_gap = [&](const Trial& trial) {
    for (std::size_t q = 0; q < trial.quantities.size(); ++q) {
      if (stand_in.rough[q] == 0 && !std::isfinite(trial.quantities[q])) return true;
    }
    return false;
  };
  return !stand_in.rough.empty() && (std::ranges::any_of(stand_in.emulators, has_none) ||
                                     std::ranges::any_of(fresh, has_new_gap));
}

}  // namespace shingle::fit
