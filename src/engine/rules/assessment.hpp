// The estimates and their Monte Carlo errors, or why those are not known.
#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include "cover/links.hpp"
#include "cover/merge.hpp"
#include "model/estimands.hpp"

namespace shingle::engine {

/// Why a part's contribution to the errors is unknown.
enum class PartDiagnostic {
  none,
  no_samples,
  fault,
  stuck,
  heavy_weights,
  /// Too few visits to an overlap, or too few pairs with its reference, to weigh the part.
  weak_link,
  poor_reference,
  slow,
  disagreement,
  divergent
};

/// What sets one estimate apart from the rules for errors.
enum class EstimateDiagnostic {
  none,
  /// It varies by rounding at most, so it needs no samples.
  constant,
  /// These have no error bar.
  not_finite,
  no_variance,
  /// An event whose pursuit failed.
  unweighed
};

/// Autocorrelation times: the longest of the watched estimates, and of all.
struct Times {
  double watched = 1;
  double slowest = 1;
};

struct PartAssessment {
  PartDiagnostic diagnostic = PartDiagnostic::none;
  /// In steps, as its samples show them.
  Times times = {};
  /// Its term in each estimate's squared error.
  ByEstimate variances = {};
  /// Its term in each variable's fourth central moment.
  ByEstimate fourth_moments = {};
  /// The variable that mixes worst, for a message to name.
  std::optional<EstimateIndex> slowest = {};

  /// The first diagnostic stands, since later ones tend to follow from it.
  void cast(PartDiagnostic further) {
    if (diagnostic == PartDiagnostic::none) diagnostic = further;
  }
};

struct Assessment {
  std::vector<PartAssessment> parts = {};
  /// Empty if a part has no samples or the parts cannot be weighed.
  cover::Merged merged = {};
  /// For each of the merged means; NaN while any part is in doubt.
  ByEstimate errors = {};
  std::vector<cover::Link> links = {};
  std::vector<cover::Link> missing_links = {};
  /// What the cover leaves out, or a stand-in's correction, may move each by this much, which its
  /// error includes. May be empty.
  ByEstimate omitted = {};
  /// For each variable and event.
  std::vector<EstimateDiagnostic> diagnostics = {};
  /// For each parameter, at the edge of what a double can hold.
  std::vector<double> masses_at_edge = {};
  /// What each variable's figures are measured in, so that their powers stay finite. Empty for
  /// ones.
  std::vector<double> units = {};
  /// For each event: the mass where it is not defined, which its mean leaves out, and the variance
  /// of that. If it has no error, an upper bound; else NaN.
  std::vector<double> undefined = {};
  std::vector<double> undefined_variances = {};
  std::vector<double> upper_bounds = {};

  [[nodiscard]] EstimateDiagnostic diagnostic(EstimateIndex q) const {
    return q.place < diagnostics.size() ? diagnostics[q.place] : EstimateDiagnostic::none;
  }
  [[nodiscard]] bool lacks_error(EstimateIndex q) const {
    return diagnostic(q) != EstimateDiagnostic::none &&
           diagnostic(q) != EstimateDiagnostic::constant;
  }
  /// Whether it must meet the bound.
  [[nodiscard]] bool watches(EstimateIndex q, const Estimands& estimands) const {
    return estimands[q].watched &&
           !(estimands[q].may_be_nan && diagnostic(q) == EstimateDiagnostic::not_finite);
  }
  [[nodiscard]] std::optional<double> upper_bound(std::size_t event) const {
    if (event >= upper_bounds.size() || !(upper_bounds[event] >= 0)) return {};
    return upper_bounds[event];
  }
  [[nodiscard]] double unit(EstimateIndex q) const {
    return q.place < units.size() ? units[q.place] : 1;
  }

  [[nodiscard]] bool certain() const {
    return std::ranges::all_of(
        parts, [](const auto& part) { return part.diagnostic == PartDiagnostic::none; });
  }
  [[nodiscard]] bool has_estimates() const { return !merged.means.empty(); }
  [[nodiscard]] double mean(EstimateIndex q) const { return merged.means[q.place]; }
  /// The posterior variance.
  [[nodiscard]] double variance(EstimateIndex q) const { return merged.variances[q.place]; }

  /// Empty where these are not among the estimates.
  [[nodiscard]] std::optional<EstimateIndex> mass_of(std::size_t part) const {
    if (!merged.first_mass) return {};
    return EstimateIndex{*merged.first_mass + part};
  }
  [[nodiscard]] std::optional<EstimateIndex> log_evidence() const {
    if (!merged.log_evidence) return {};
    return EstimateIndex{*merged.log_evidence};
  }
};

}  // namespace shingle::engine
