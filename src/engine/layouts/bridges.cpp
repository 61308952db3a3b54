#include "engine/layouts/bridges.hpp"

#include <fmt/format.h>

#include "engine/layouts/initialisation.hpp"
#include "math/stats/numeric.hpp"

namespace shingle::engine {
namespace {

// With one part the bridge gives only the evidence, for which some of the samples do.
constexpr std::size_t pair_every_if_alone = 4;
// Any scale gives a valid estimate, and one this near the log mass about the best. Each round
// roughly squares the distance.
constexpr double near_enough = 0.5;
constexpr int most_rescalings = 8;

/// Adds one part's figures, and returns by how much its log scale was off; NaN if its reference
/// misses it.
double add_part(NormalisingConstants& weighed, const BridgeSums& sums, double log_scale,
                bool has_samples, const Needs& needs) {
  const double correction = weighed.terms.emplace_back(sums.terms(log_scale)).correction();
  const bool usable = std::isfinite(correction);
  const bool enough =
      usable && (sums.effective_pairs() >= cover::visits_for_a_link || !needs.convergence);
  weighed.log_masses.push_back(has_samples ? log_scale + correction : -infinity);
  weighed.diagnostics.push_back(has_samples && !enough ? PartDiagnostic::poor_reference
                                                       : PartDiagnostic::none);
  weighed.possible = weighed.possible && (usable || !has_samples);
  return usable ? correction : unknown;
}

class Bridges final : public Normaliser {
 public:
  void check(const Target& target) const override {
    if (!can_optimise(target)) {
      throw InputError(fmt::format(
          "--cover modes, --bridge and --evidence need an exact density of at most {} continuous "
          "parameters. A cover can use intervals that overlap",
          most_optimised_dimensions));
    }
  }

  [[nodiscard]] std::size_t pair_every(std::size_t parts) const override {
    return parts == 1 ? pair_every_if_alone : 1;
  }

  [[nodiscard]] NormalisingConstants weigh(const Survey& now,
                                           std::span<const cover::Link> /*links*/) const override {
    order::Bridge order{scales_of(now.ledgers), std::vector<double>(now.ledgers.size())};
    for (std::size_t k = 0; const BridgeSums& part : now.workers.totals<BridgeSums>(order))
      order.log_scales[k++] = part.log_ratios / part.weight;

    for (int round = 1;; ++round) {
      NormalisingConstants weighed;
      bool settled = true;
      for (std::size_t k = 0; const BridgeSums& part : now.workers.totals<BridgeSums>(order)) {
        double& log_scale = order.log_scales[k];
        const double correction = add_part(weighed, part, log_scale, now.ledgers[k].samples() > 0,
                                           now.state.control.parts[k].needs);
        ++k;
        if (!(std::abs(correction) >= near_enough)) continue;
        log_scale += correction;
        settled = false;
      }
      if (settled || round == most_rescalings) return weighed;
    }
  }
};

}  // namespace

std::unique_ptr<const Normaliser> bridge_normaliser() { return std::make_unique<Bridges>(); }

}  // namespace shingle::engine
