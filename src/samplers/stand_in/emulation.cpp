#include "samplers/stand_in/emulation.hpp"

#include <numeric>

#include <shingle/rng.hpp>

#include "math/stats/numeric.hpp"

namespace shingle::fit {

Emulated Emulation::draws(std::size_t count, Rng& rng) const {
  Emulated found = at(proposed(count, rng));
  // A draw that has overflowed counts for nothing.
  const Flags lost = !found.log_proposals.isFinite();
  found.log_densities = lost.select(-infinity, found.log_densities);
  found.log_proposals = lost.select(0, found.log_proposals);
  return found;
}

Column shares_of_denied(const Column& shares) {
  constexpr double least_credited = 0.1;
  const double all = real(shares.size());
  const Column denied = (shares * all < least_credited).cast<double>() + 1 / all;
  return denied / denied.sum();
}

std::vector<Trial> chosen_trials(const Emulated& draws, const Column& chances, std::size_t count,
                                 Rng& rng) {
  std::vector<double> bounds(chances.begin(), chances.end());
  std::partial_sum(bounds.begin(), bounds.end(), bounds.begin());
  std::vector<Trial> trials;
  while (trials.size() < count) {
    const Index i =
        std::ranges::lower_bound(bounds, rng.uniform() * bounds.back()) - bounds.begin();
    trials.push_back({as_vector(draws.points.row(i).transpose()),
                      draws.log_proposals[i] + std::log(real(chances.size()) * chances[i]),
                      draws.log_densities[i]});
  }
  return trials;
}

Matrix rows_of(std::span<const Trial* const> trials, std::vector<double> Trial::*values) {
  Matrix rows(trials.size(), (trials[0]->*values).size());
  for (Index i = 0; const Trial* trial : trials)
    std::ranges::copy(trial->*values, rows.row(i++).begin());
  return rows;
}

}  // namespace shingle::fit
