#include "engine/weighing.hpp"

#include "stats/numeric.hpp"

namespace shingle::engine {
namespace {

std::vector<BridgeSums> gather(Crew& crew, const order::Bridge& order) {
  std::vector<BridgeSums> parts;
  for (const auto& chains : crew.ask<BridgeSums>(order)) {
    BridgeSums& total = parts.emplace_back();
    for (const BridgeSums& chain : chains) total += chain;
  }
  return parts;
}

}  // namespace

Bridges weigh_by_bridges(Crew& crew, std::span<const Ledger> ledgers) {
  order::Bridge order{scales_of(ledgers), std::vector<double>(ledgers.size())};
  for (std::size_t k = 0; const BridgeSums& part : gather(crew, order))
    order.log_scales[k++] = part.log_ratios / part.weight;

  // Any scale gives a valid estimate; one near the mass itself gives the best.
  Bridges bridges;
  bool settled = false;
  for (int round = 0; round < 8 && !settled; ++round) {
    bridges = {};
    settled = true;
    for (std::size_t k = 0; const BridgeSums& part : gather(crew, order)) {
      double& log_scale = order.log_scales[k];
      const BridgeTerms& terms = bridges.terms.emplace_back(
          BridgeTerms{log_scale, part.draws / part.pairs, part.samples / part.weight,
                      1 / part.draws, 1 / part.samples});
      const double correction = std::log(terms.draw_mean / terms.sample_mean);
      const bool usable = std::isfinite(correction);
      bridges.log_masses.push_back(ledgers[k++].samples() == 0 ? -infinity
                                   : usable                    ? log_scale + correction
                                                               : unknown);
      bridges.pairs.push_back(usable ? std::min(square(part.draws) / part.draw_squares,
                                                square(part.samples) / part.sample_squares)
                                     : 0);
      if (!usable || std::abs(correction) < 0.5) continue;
      log_scale += correction;
      settled = false;
    }
  }
  return bridges;
}

}  // namespace shingle::engine
