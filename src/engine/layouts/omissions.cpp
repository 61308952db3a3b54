#include "engine/layouts/omissions.hpp"

#include <cmath>

#include "engine/layouts/known_modes.hpp"
#include "engine/worker/streams.hpp"
#include "math/stats/numeric.hpp"

namespace shingle::engine {
namespace {

// Of a bound. It adds to the error in quadrature, so this much costs a tenth more samples.
constexpr double most_omitted = 0.25;

/// Empty for a mode whose chains must converge, or has no mass to speak of.
std::vector<ByEstimate> pulls_of(const Survey& now, std::span<const Mode> modes,
                                 const Assessment& found) {
  const CoveredTarget& target = now.target();
  const std::vector<PartState>& parts = now.state.control.parts;
  const auto shares = log_shares(modes);
  std::vector<ByEstimate> pulls(modes.size());
  std::vector<double> x(target.dimension());
  std::vector<double> row(target.estimands().row_size());
  for (std::size_t m = 0; m < modes.size(); ++m) {
    const bool sampled = m < parts.size() && parts[m].needs.samples;
    const double mass = sampled ? found.merged.masses[m] : std::exp(shares[m]);
    if ((sampled && parts[m].needs.convergence) || mass == 0) continue;
    pulls[m] = {found.errors.size(), mass};
    Rng rng = stream(target.setup(), Purpose::shape, m, 1);
    target.transform().to_box(modes[m].peak.point, x);
    target.evaluate(x, rng, row);
    for (const EstimateIndex q : target.estimands().of_variables()) {
      const double distance = std::abs(row[q.place] / found.unit(q) - found.mean(q));
      pulls[m][q] *= std::isfinite(distance) ? distance : 0;
    }
    // A part's mass moves in proportion, and so by less than its own error.
    for (std::size_t k = 0; k < parts.size(); ++k) {
      if (const auto q = found.mass_of(k)) pulls[m][*q] *= found.mean(*q);
    }
  }
  return pulls;
}

}  // namespace

ByEstimate omitted_by(const Survey& now, std::span<const Mode> modes, const Assessment& found) {
  ByEstimate total(found.errors.size(), 0);
  for (const ByEstimate& pull : pulls_of(now, modes, found)) {
    for (const EstimateIndex q : pull.indices()) total[q] += pull[q];
  }
  return total;
}

bool wake_omitted(const Survey& now, std::span<Mode> modes, const Assessment& found,
                  const ErrorRatios& errors) {
  std::vector<ByEstimate> pulls;
  for (const EstimateIndex q : found.omitted.indices()) {
    const double limit = most_omitted * found.errors[q] / errors.ratios[q];
    if (!(found.omitted[q] > limit)) continue;
    if (pulls.empty()) pulls = pulls_of(now, modes, found);
    for (std::size_t m = 0; m < modes.size(); ++m) {
      if (pulls[m].size() > 0 && pulls[m][q] > limit / real(modes.size())) modes[m].matters = true;
    }
  }
  return !pulls.empty();
}

}  // namespace shingle::engine
