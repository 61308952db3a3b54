// The estimates and their Monte Carlo errors, from two rounds of reports.
#pragma once

#include <span>
#include <vector>

#include "cover/links.hpp"
#include "engine/crew.hpp"
#include "engine/ledger.hpp"

namespace shingle::engine {

/// Why a part's contribution to the errors is unknown.
enum class Doubt {
  none,
  no_samples,
  fault,
  stuck,
  heavy_weights,
  weak_link,
  weak_bridge,
  slow,
  disagreement
};

struct PartAssessment {
  Doubt doubt = Doubt::none;
  /// Its term in each estimate's squared error.
  std::vector<double> variances;
  /// The autocorrelation times, in steps, that its samples show.
  double watched_time = 1;
  double slowest_time = 1;
};

struct Assessment {
  /// Empty if a part has no samples or the parts cannot be weighed.
  cover::Merged merged;
  /// For each of the merged means; NaN while any part is in doubt.
  std::vector<double> errors;
  std::vector<PartAssessment> parts;
  std::vector<cover::Link> links;
  std::vector<cover::Link> missing_links;

  [[nodiscard]] bool certain() const;
};

/// Changes nothing, so that asking again gives the same figures. `with_masses` adds the parts'
/// masses to the estimates, after the scene's columns. Bridged parts always add their masses, and
/// then the log evidence.
[[nodiscard]] Assessment assess(Crew& crew, const RunState& state, std::span<const Ledger> ledgers,
                                View known_masses, bool with_masses);

}  // namespace shingle::engine
