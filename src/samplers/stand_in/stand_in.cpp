#include "samplers/stand_in/stand_in.hpp"

#include <ranges>
#include <set>

#include "math/mixtures/mixture.hpp"
#include "math/stats/numeric.hpp"
#include "model/answers.hpp"
#include "samplers/population/stacking.hpp"

namespace shingle::fit {
namespace {

// A fit takes the cube of its calls in time. The newest lie best.
constexpr std::size_t most_calls_fitted = 1000;
// Each pass shows better where the mass lies, and so gives the next a better chart.
constexpr int fitting_passes = 2;
constexpr std::size_t draws_in_pass = 3000;
// Over the mean weight, which falls a little with each of so many cuts.
constexpr double most_weight = 20;
constexpr int cuts_of_weights = 5;
constexpr double most_share_past_walls = 0.25;

/// A column for each emulator.
Eigen::ArrayXXd log_densities_of(std::span<const Emulator> emulators, const Matrix& points) {
  Eigen::ArrayXXd all(points.rows(), std::ssize(emulators));
  for (Index k = 0; const Emulator& each : emulators) all.col(k++) = log_density(each, points);
  // Far out, its arithmetic overflows.
  return all.isFinite().select(all, std::numeric_limits<double>::lowest());
}

Column log_totals(const Eigen::ArrayXXd& terms) {
  const Column tops = terms.rowwise().maxCoeff();
  return tops + (terms.colwise() - tops).exp().rowwise().sum().log();
}

double ceiling_of(const Emulated& draws, double power) {
  const Column log_weights =
      draws.walled.all() ? draws.log_ratios(power) : draws.log_weights(power);
  double ceiling = infinity;
  for (int cut = 0; cut < cuts_of_weights; ++cut)
    ceiling = log_mean(log_weights.min(ceiling)) + std::log(most_weight);
  return ceiling;
}

/// Each emulator has the calls where it is the highest, and its share of their density. Those with
/// quantities must come first.
void fit_emulators(StandIn& stand_in, std::span<const Trial* const> trials, const Emulated& draws) {
  const std::size_t size = stand_in.ranges.size();
  std::vector<double> values;
  for (const Trial* trial : trials) std::ranges::copy(trial->point, std::back_inserter(values));
  const Matrix points = as_matrix(values, size);
  const Eigen::ArrayXXd each = log_densities_of(stand_in.emulators, points);
  const Column totals = log_totals(each);
  const Column shares = clipped_shares(draws, charted_power);
  for (int k = 0; Emulator & emulator : stand_in.emulators) {
    const double lowest = emulator.peak.log_density - depth_of_interest(size);
    std::vector<Index> rows;
    std::vector<double> heights;
    values.clear();
    for (Index i = 0; i < points.rows() && rows.size() < most_calls_fitted; ++i) {
      const Trial& trial = *trials[static_cast<std::size_t>(i)];
      if (each(i, k) < each.row(i).maxCoeff() || std::max(trial.density, trial.expected) < lowest)
        continue;
      rows.push_back(i);
      heights.push_back(trial.density + (each(i, k) - totals[i]));
      std::ranges::copy(trial.quantities, std::back_inserter(values));
    }
    const Column own = (draws.homes == k++).select(shares, 0);
    emulator = refitted(std::move(emulator),
                        {own.sum() > 0 ? condensed(draws.points, own, draws_in_pass) : Cloud(),
                         stand_in.ranges,
                         {points(rows, Eigen::indexing::all), as_matrix(heights, 1)},
                         values.empty() ? Matrix() : as_matrix(values, stand_in.rough.size())});
  }
}

/// Those that have a gap, or have given one value twice, and those that are random.
std::vector<char> rough_quantities(std::span<const Trial* const> trials,
                                   std::span<const char> random) {
  std::vector<char> rough(random.begin(), random.end());
  for (std::size_t q = 0; q < rough.size(); ++q) {
    std::vector<double> values;
    for (const Trial* trial : trials) {
      if (!trial->quantities.empty()) values.push_back(trial->quantities[q]);
    }
    const auto finite = [](double value) { return std::isfinite(value); };
    if (std::ranges::all_of(values, finite)) {
      std::ranges::sort(values);
      if (std::ranges::adjacent_find(values) == values.end()) continue;
    }
    rough[q] = 1;
  }
  return rough;
}

/// Half for the stand-in's mass, and half for its tails.
void fit_proposal_to(StandIn& stand_in, const Emulated& draws) {
  Mixture peaks;
  for (const Emulator& each : stand_in.emulators)
    peaks.components.emplace_back(each.peak.shape).weight = 1 / real(stand_in.emulators.size());
  const Column weights =
      clipped_shares(draws, 1) + clipped_shares(draws, hot_power(stand_in.proposal.dimension()));
  if (!(effective_size(weights) > real(2 * draws.points.cols() + 2))) return;
  stand_in.proposal = fit_proposal(condensed(draws.points, weights, draws_in_pass),
                                   peaks.components.size() > 1 ? peaks : Mixture())
                          .density;
}

void propose_new_peaks(StandIn& stand_in) {
  for (const Emulator& each : stand_in.emulators) {
    const Component& shape = each.peak.shape;
    if (stand_in.proposal.empty())
      stand_in.proposal = product_of(shape.centre, as_vector(root_of(shape).rowwise().norm()), {});
    if (!each.has_calls()) stand_in.proposal.add_component(shape, 0.5);
  }
}

}  // namespace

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

Emulated emulated_at(const StandIn& stand_in, Matrix points) {
  const Index count = points.rows();
  const Eigen::ArrayXXd each = log_densities_of(stand_in.emulators, points);
  Emulated found{{},
                 log_density(stand_in.proposal, points),
                 {},
                 Flags::Constant(count, false),
                 Eigen::ArrayXi(count)};
  found.log_densities = log_totals(each).min(found.log_proposals + stand_in.ceiling);
  for (Index i = 0; i < count; ++i) each.row(i).maxCoeff(&found.homes[i]);
  const Matrix refused = as_matrix(stand_in.refused, stand_in.proposal.dimension());
  for (int k = 0; const Emulator& emulator : stand_in.emulators) {
    found.walled = found.walled || (found.homes == k++ && is_nearer_to(refused, emulator, points));
  }
  found.points = std::move(points);
  return found;
}

Emulated draws_from(const StandIn& stand_in, std::size_t count, Rng& rng) {
  std::vector<double> points;
  stand_in.proposal.draw(count, rng, points);
  Emulated draws = emulated_at(stand_in, as_matrix(points, stand_in.proposal.dimension()));
  // A draw that has overflowed counts for nothing.
  const Flags lost = !draws.log_proposals.isFinite();
  draws.log_densities = lost.select(-infinity, draws.log_densities);
  draws.log_proposals = lost.select(0, draws.log_proposals);
  return draws;
}

Matrix quantities_of(const StandIn& stand_in, const Emulated& at) {
  Matrix found(at.points.rows(), std::ssize(stand_in.rough));
  for (int k = 0; const Emulator& emulator : stand_in.emulators) {
    const std::vector<Index> rows = rows_where(at.homes == k++);
    found(rows, Eigen::indexing::all) =
        quantities_of(emulator, at.points(rows, Eigen::indexing::all), stand_in.rough);
  }
  return found;
}

StandIn refitted(StandIn last, std::span<const Trial> trials, std::span<const char> random,
                 Rng& rng) {
  std::vector<const Trial*> usable;
  std::set<std::vector<double>> seen;
  last.refused.clear();
  for (const Trial& trial : std::views::reverse(trials)) {
    if (!seen.insert(trial.point).second) continue;
    if (!may_be_refusal(trial.density)) {
      usable.push_back(&trial);
    } else {
      std::ranges::copy(trial.point, std::back_inserter(last.refused));
    }
  }
  std::ranges::stable_partition(usable,
                                [](const Trial* each) { return !each->quantities.empty(); });
  last.rough = rough_quantities(usable, random);
  propose_new_peaks(last);
  last.ceiling = infinity;
  Emulated draws = draws_from(last, draws_in_pass, rng);
  for (int pass = 0; pass < fitting_passes; ++pass) {
    if (!usable.empty()) fit_emulators(last, usable, draws);
    fit_proposal_to(last, emulated_at(last, std::move(draws.points)));
    draws = draws_from(last, draws_in_pass, rng);
  }
  last.ceiling = ceiling_of(draws, 1);
  return last;
}

}  // namespace shingle::fit
