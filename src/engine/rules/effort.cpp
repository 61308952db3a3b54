#include "engine/rules/effort.hpp"

#include <algorithm>

namespace shingle::engine {
namespace {

// The autocorrelation times that thinning leaves, in samples. Thinning further would lose
// precision in watched estimates; the others only need enough batches.
constexpr double watched_time_left = 3;
constexpr double slowest_time_left = 60;
// A round aims a little past the bound and grows by a tenth at least, since another round costs
// more than a few samples. It grows at most so far, since early errors are rough,
// and one long stall inflates them for a while.
constexpr double overshoot = 0.97;
constexpr double least_growth = 1.1;
constexpr double most_growth = 4;
// Finds the level to a part in 4,000, far finer than the variances are known.
constexpr int halvings = 12;

/// Spreads the same work evenly over the chains. That costs little once they are dealt by need.
std::vector<double> levelled(std::vector<double> wanted, const Effort& effort,
                             std::span<const PartState> parts, std::span<const Ledger> ledgers) {
  double work = 0;
  std::int64_t chains = 0;
  for (std::size_t k = 0; k < wanted.size(); ++k) {
    work += std::max(0.0, wanted[k] - effort.sizes[k]) * effort.costs[k];
    chains += ledgers[k].chains;
  }
  const double each = work / real(chains);
  for (std::size_t k = 0; k < wanted.size(); ++k) {
    if (parts[k].needs.samples)
      wanted[k] = effort.sizes[k] + each * real(ledgers[k].chains) / effort.costs[k];
  }
  return wanted;
}

}  // namespace

std::int64_t thinning(Times times, const Situation& now) {
  return now.thin.value_or(std::llround(
      std::max({1.0, times.watched / watched_time_left, times.slowest / slowest_time_left})));
}

Effort effort_so_far(const Assessment& assessment, const Situation& now) {
  Effort effort;
  for (std::size_t k = 0; k < now.ledgers.size(); ++k) {
    effort.sizes.push_back(now.ledgers[k].ess());
    effort.costs.push_back(real(thinning(assessment.parts[k].times, now)) *
                           now.ledgers[k].step_cost);
  }
  return effort;
}

std::vector<double> share_effort(const Assessment& assessment, const ByEstimate& ratios, double aim,
                                 const Effort& effort) {
  const auto& [sizes, costs] = effort;
  std::vector<double> wanted = sizes;
  std::vector<double> shares(sizes.size());
  std::vector<double> ideal(sizes.size());
  for (const EstimateIndex q : ratios.indices()) {
    if (ratios[q] <= aim) continue;
    // A part's term falls as 1 / size, so its size should go as sqrt(variance per sample / cost).
    double highest = 0;
    double allowed = square(aim / ratios[q]);
    // What a cover omits, it can sample. No sample lessens a stand-in's correction.
    if (sizes.size() == 1 && assessment.omitted.size() > 0)
      allowed =
          std::max(allowed / 10, allowed - square(assessment.omitted[q] / assessment.errors[q]));
    for (std::size_t k = 0; k < sizes.size(); ++k) {
      shares[k] = assessment.parts[k].variances[q] / square(assessment.errors[q]);
      ideal[k] = std::sqrt(shares[k] * sizes[k] / costs[k]);
      highest += ideal[k] * costs[k] / allowed;
    }
    // Parts that are past their ideal size already relieve the others: bisect for the level.
    double lowest = 0;
    for (int halving = 0; halving < halvings; ++halving) {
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

std::vector<std::optional<std::size_t>> deputies_of(const cover::Grid& grid,
                                                    std::span<const PartState> parts) {
  std::vector<std::optional<std::size_t>> deputies(parts.size());
  for (std::size_t added = grid.given_parts(); added < parts.size(); ++added) {
    for (std::size_t k = 0; k < parts.size() && parts[added].needs.samples; ++k) {
      if (k != added && cover::encloses(grid.box(added), grid.box(k))) deputies[k] = added;
    }
  }
  return deputies;
}

double cost_over_plain(const Assessment& assessment, EstimateIndex q,
                       std::span<const Ledger> ledgers) {
  double root_of_work = 0;
  double plain = 0;
  double masses = 0;
  for (std::size_t k = 0; k < ledgers.size(); ++k) {
    const Ledger& ledger = ledgers[k];
    if (ledger.samples() == 0) continue;
    const PartAssessment& part = assessment.parts[k];
    root_of_work += std::sqrt(part.variances[q] * ledger.ess() * ledger.thin * ledger.step_cost);
    plain += assessment.merged.masses[k] * part.times.watched * ledger.step_cost;
    masses += assessment.merged.masses[k];
  }
  return square(root_of_work) / (assessment.variance(q) * plain / masses);
}

std::vector<double> next_sizes(std::span<const PartState> parts, const Assessment& assessment,
                               const ByEstimate& ratios, const Situation& now) {
  const Effort effort = effort_so_far(assessment, now);
  auto wanted = share_effort(assessment, ratios, overshoot * now.control.pause_share, effort);
  // Samples that go to a deputy also take weight from its parts', which the sharing cannot foresee.
  const auto gain = [&](std::size_t k) {
    double most = 0;
    for (const EstimateIndex q : ratios.indices()) {
      if (ratios[q] <= now.control.pause_share) continue;
      most = std::max(most,
                      assessment.parts[k].variances[q] * square(ratios[q] / assessment.errors[q]));
    }
    return most / (effort.sizes[k] * effort.costs[k]);
  };
  for (std::size_t k = 0; k < now.deputies.size(); ++k) {
    const auto deputy = now.deputies[k];
    if (!deputy || wanted[k] <= effort.sizes[k] || gain(*deputy) < gain(k)) continue;
    wanted[k] = 0;
    wanted[*deputy] = std::max(wanted[*deputy], least_growth * effort.sizes[*deputy]);
  }
  for (std::size_t k = 0; k < wanted.size(); ++k) {
    const double size = effort.sizes[k];
    wanted[k] =
        wanted[k] > size ? std::clamp(wanted[k], least_growth * size, most_growth * size) : 0;
  }
  return now.dealt_by_need ? levelled(std::move(wanted), effort, parts, now.ledgers) : wanted;
}

}  // namespace shingle::engine
