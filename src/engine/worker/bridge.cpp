#include "engine/worker/bridge.hpp"

#include <algorithm>

#include "engine/worker/streams.hpp"
#include "math/stats/numeric.hpp"

namespace shingle::engine {

void bridge_block(HeldBlock& held, const CoveredTarget& target, const Region& region,
                  const Goal& goal, std::size_t chain) {
  Block& block = held.block;
  const std::size_t dimension = target.dimension();
  const kernels::Transform transform = region.transform();
  std::vector<double> free(transform.size());
  std::vector<double> x(dimension);
  const auto evaluate = [&](View at) { return target.model().log_density(at); };

  // The block changes only at the end, since any call may be abandoned.
  const bool redrawn = block.bridged_for != goal.reference_id;
  std::vector<double> draw_ratios;
  if (redrawn) {
    Rng rng = stream(target.setup(), Purpose::bridge, chain, block.serial);
    for (std::size_t i = 0; i < held.size(); i += target.setup().pair_every) {
      const bool near = goal.reference.draw(free, rng);
      const double log_jacobian = transform.to_box(free, x);
      const bool inside = near && log_jacobian > -infinity && region.contains(x);
      draw_ratios.push_back(inside ? evaluate(x) + log_jacobian - goal.reference.log_density(free)
                                   : -infinity);
    }
  }

  std::vector<double> log_densities = block.log_densities;
  log_densities.resize(held.size(), unknown);
  std::vector<double> sample_ratios;
  for (std::size_t i = 0; i < held.size(); i += target.setup().pair_every) {
    if (block.log_weights[i] == -infinity) {
      sample_ratios.push_back(0);
      continue;
    }
    const View state = View(block.states).subspan(i * dimension, dimension);
    if (std::isnan(log_densities[i])) log_densities[i] = evaluate(state);
    transform.from_box(state, free);
    sample_ratios.push_back(log_densities[i] + transform.to_box(free, x) -
                            goal.reference.log_density(free));
  }

  block.log_densities = std::move(log_densities);
  held.sample_ratios = std::move(sample_ratios);
  if (!redrawn) return;
  block.draw_ratios = std::move(draw_ratios);
  block.bridged_for = goal.reference_id;
  held.unsaved = std::max(held.unsaved, HeldBlock::Unsaved::weights);
}

}  // namespace shingle::engine
