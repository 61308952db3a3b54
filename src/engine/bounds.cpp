#include "engine/bounds.hpp"

#include <algorithm>

#include "stats/numeric.hpp"

namespace shingle::engine {
namespace {

constexpr double default_share_of_sd = 0.02;
constexpr double default_mass_accuracy = 0.005;

}  // namespace

Standing compare_with_bounds(const Assessment& assessment, const Columns& columns,
                             std::optional<double> accuracy,
                             std::optional<double> relative_accuracy, bool watch_masses) {
  Standing standing{std::vector<double>(columns.all().size())};
  if (!assessment.certain()) {
    standing.worst = standing.accuracy = unknown;
    return standing;
  }
  for (std::size_t q = 0; q < columns.all().size(); ++q) {
    const Column& column = columns.all()[q];
    const double error = assessment.errors[q];
    if (!column.watched || error == 0) continue;
    // A probability is taken to be at least its error, or one never hit would have a bound of zero.
    const double floor = column.kind == Column::Kind::variable ? 0 : error;
    double bound = accuracy.value_or(default_share_of_sd *
                                     std::sqrt(std::max(assessment.merged.variances[q], floor)));
    if (relative_accuracy && column.kind == Column::Kind::event) {
      bound = std::min(bound, *relative_accuracy * std::max(assessment.merged.means[q], floor));
    }
    const double ratio = standing.ratios[q] = error / bound;
    if (!std::isfinite(ratio)) return {std::move(standing.ratios), unknown, q, unknown};
    standing.accuracy = std::max(standing.accuracy, error);
    if (ratio > standing.worst) {
      standing.worst = ratio;
      standing.worst_column = q;
    }
  }
  for (std::size_t k = 0; watch_masses && k < assessment.parts.size(); ++k) {
    const std::size_t q = standing.ratios.size();
    const double ratio = standing.ratios.emplace_back(assessment.errors[q] /
                                                      accuracy.value_or(default_mass_accuracy));
    if (ratio > standing.worst) standing.worst_column = q;
    standing.worst = std::max(standing.worst, ratio);
  }
  return standing;
}

std::vector<double> share_effort(const Assessment& assessment, View ratios, double aim, View sizes,
                                 View costs) {
  std::vector<double> wanted(sizes.begin(), sizes.end());
  std::vector<double> shares(sizes.size());
  std::vector<double> ideal(sizes.size());
  for (std::size_t q = 0; q < ratios.size(); ++q) {
    if (ratios[q] <= aim) continue;
    // A part's term falls as 1 / size, so its size should go as sqrt(variance per sample / cost).
    double highest = 0;
    const double allowed = square(aim / ratios[q]);
    for (std::size_t k = 0; k < sizes.size(); ++k) {
      shares[k] = assessment.parts[k].variances[q] / square(assessment.errors[q]);
      ideal[k] = std::sqrt(shares[k] * sizes[k] / costs[k]);
      highest += ideal[k] * costs[k] / allowed;
    }
    // Parts that are past their ideal size already relieve the others: bisect for the level.
    double lowest = 0;
    for (int halving = 0; halving < 12; ++halving) {
      const double level = (lowest + highest) / 2;
      double left = 0;
      for (std::size_t k = 0; k < sizes.size(); ++k) {
        if (shares[k] > 0) left += shares[k] * sizes[k] / std::max(sizes[k], level * ideal[k]);
      }
      (left > allowed ? lowest : highest) = level;
    }
    for (std::size_t k = 0; k < sizes.size(); ++k)
      wanted[k] = std::max(wanted[k], highest * ideal[k]);
  }
  return wanted;
}

}  // namespace shingle::engine
