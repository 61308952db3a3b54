#include "engine/rules/errors.hpp"

#include <algorithm>

#include "math/stats/distributions.hpp"
#include "math/stats/numeric.hpp"

namespace shingle::engine {
namespace {

// Below about this many hits, the scatter of the hits says too little about an event's error.
constexpr double few_hits = 30;

/// Whether the part's own interval leaves the event in no doubt.
bool decides(const cover::Grid& grid, std::size_t part, const Estimands& estimands,
             const Threshold& event) {
  const auto axis = std::ranges::find(grid.axes(), estimands[event.variable].name, &Axis::name);
  if (axis == grid.axes().end()) return false;
  const Interval interval =
      grid.interval(part, static_cast<std::size_t>(axis - grid.axes().begin()));
  return event.passed_by(interval.lower) == event.passed_by(interval.upper);
}

/// Chebyshev's bound on the share of a part that lies across the event's threshold from its mean.
double most_across(const Assessment& found, const Estimands& estimands, const cover::Tally& tally,
                   const Threshold& event) {
  const auto q = estimands.estimate_of(event.variable);
  if (!q) return 1;
  double most = 0;
  for (const cover::CellTally& cell : tally)
    most += cell.spreads[q->place] / square(cell.means[q->place] - event.value / found.unit(*q));
  // A sample with no spread, as of a count that is nearly always 0, bounds nothing.
  return most > 0 ? most / cover::total_weight(tally) : 1;
}

double total_variance(const Assessment& found, EstimateIndex q) {
  double total = 0;
  for (const PartAssessment& part : found.parts) total += part.variances[q];
  return total;
}

/// Adds to a probability's variance the square of one more hit, in each part whose samples say too
/// little of it: those with few hits, and those with none that could have had some. Only the model
/// knows where an alternative can turn up, so its hits elsewhere excuse a part that has none.
void allow_for_unseen_hits(Assessment& found, EstimateIndex q, const Estimands& estimands,
                           const cover::Grid& grid, const Summaries& parts) {
  const double rarer = std::min(found.mean(q), 1 - found.mean(q));
  const bool few = !(rarer > 0 && total_variance(found, q) * few_hits < square(rarer));
  for (std::size_t k = 0; k < parts.tallies.size(); ++k) {
    const cover::Tally& tally = parts.tallies[k];
    const auto all_are = [&](double value) {
      return std::ranges::all_of(tally,
                                 [&](const auto& cell) { return cell.means[q.place] == value; });
    };
    if (tally.empty()) continue;
    const Ledger& ledger = parts.ledgers[k];
    // New data can make an event likelier just where the older samples are few, and so heavy.
    // Importance draws reach further than its target.
    const bool reweighted =
        estimands[q].kind == Estimand::Kind::event && ledger.old_draws.group.samples == 0;
    double share = std::max(parts.mixings[k].times.watched, reweighted ? ledger.heaviest_old : 0) /
                   ledger.ess();
    if (!all_are(0) && !all_are(1)) {
      if (!few) continue;
    } else if (estimands[q].kind == Estimand::Kind::event) {
      const auto threshold = estimands.event(q).threshold();
      if (threshold && decides(grid, k, estimands, *threshold)) continue;
      if (threshold && rarer > 0)
        share = std::min(share, most_across(found, estimands, tally, *threshold));
    } else if (rarer > 0) {
      continue;
    }
    found.parts[k].variances[q] += square(found.merged.masses[k] * share);
  }
}

}  // namespace

Assessment with_errors(Assessment found, const Estimands& estimands, const cover::Grid& grid,
                       const Summaries& parts) {
  const std::size_t count = found.parts.size();
  std::vector<double> degrees;
  for (std::size_t k = 0; k < count; ++k) {
    degrees.push_back(parts.tallies[k].empty() ? infinity : parts.mixings[k].sums.degrees());
    found.parts[k].variances = {found.errors.size(), 0};
  }
  for (const EstimateIndex q : found.errors.indices()) {
    if (found.diagnostic(q) != EstimateDiagnostic::none) {
      // Rounding errors need not average out, so all of a constant's spread counts.
      found.errors[q] = found.lacks_error(q) ? unknown : std::sqrt(found.variance(q));
      continue;
    }
    for (std::size_t k = 0; k < count; ++k) {
      if (!parts.tallies[k].empty())
        found.parts[k].variances[q] = parts.mixings[k].sums.variance(q.place);
    }
    // Welch and Satterthwaite's degrees of freedom for the sum.
    const double total = total_variance(found, q);
    double inverse_degrees = 0;
    for (std::size_t k = 0; k < count && total > 0; ++k)
      inverse_degrees += square(found.parts[k].variances[q] / total) / degrees[k];
    // Rounding leaves a trace of variance even in an estimate that is constant.
    const bool constant = found.variance(q) == 0;
    const double widening = constant ? 0 : square(stats::student_widening(1 / inverse_degrees));
    for (PartAssessment& part : found.parts) part.variances[q] *= widening;

    if (estimands.includes(q) && estimands[q].kind != Estimand::Kind::variable &&
        !estimands[q].settled && std::ranges::count(parts.weighed, q) == 0) {
      allow_for_unseen_hits(found, q, estimands, grid, parts);
    }
    const double omitted = found.omitted.size() > 0 ? found.omitted[q] : 0;
    found.errors[q] = std::sqrt(total_variance(found, q) + square(omitted));
  }
  return found;
}

}  // namespace shingle::engine
