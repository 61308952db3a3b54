#include "engine/worker/database.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "engine/worker/answers.hpp"
#include "engine/worker/bridge.hpp"
#include "engine/worker/edges.hpp"
#include "engine/worker/streams.hpp"
#include "stats/numeric.hpp"

namespace shingle::engine {
namespace {

/// Derives the quantities of a block that is to keep them, unless it has them.
void derive_to_keep(const CoveredTarget& target, HeldBlock& held) {
  Block& block = held.block;
  const std::size_t count = target.derives() ? target.about().quantities.size() : 0;
  if (block.quantities.size() == count * held.size()) return;
  block.quantities.assign(count * held.size(), 0);
  held.unsaved = std::max(held.unsaved, HeldBlock::Unsaved::weights);
  const double lightest_in_bulk = std::ranges::max(block.log_weights) + std::log(slight_weight);
  for (std::size_t i = 0; i < held.size() && count > 0; ++i) {
    if (block.log_weights[i] == -infinity) continue;
    const View x = View(block.states).subspan(i * target.dimension(), target.dimension());
    const Answer derived = answer(target, {{x.begin(), x.end()}, -infinity, false});
    if (derived.fault != Answer::Fault::none && block.log_weights[i] > lightest_in_bulk) {
      if (derived.fault == Answer::Fault::refused_input) throw InputError(derived.message);
      throw std::runtime_error(derived.message);
    }
    std::ranges::copy(derived.quantities, &block.quantities[i * count]);
  }
}

void evaluate_block(const CoveredTarget& target, std::size_t chain, HeldBlock& held) {
  const Block& block = held.block;
  const std::size_t dimension = target.dimension();
  const std::size_t width = target.estimands().row_size();
  Rng rng = stream(target.setup(), Purpose::derive, chain, block.serial);
  if (target.setup().fitted()) derive_to_keep(target, held);
  const std::size_t kept = block.quantities.size() / held.size();

  const Edges edges(target.about().parameters);
  held.odd = false;
  held.log_top = std::ranges::max(block.log_weights);
  held.weights.assign(held.size(), 0);
  held.values.assign(held.size() * width, 0);
  held.cells.assign(target.grid().axes().empty() ? 0 : held.size(), 0);
  for (std::size_t i = 0; i < held.size(); ++i) {
    // A sample with no weight may lie outside the support, where nothing can be derived.
    if (block.log_weights[i] == -infinity) continue;
    const View x = View(block.states).subspan(i * dimension, dimension);
    held.weights[i] = std::exp(block.log_weights[i] - held.log_top);
    const MutableView row = MutableView(held.values).subspan(i * width, width);
    if (kept > 0) {
      target.evaluate(x, View(block.quantities).subspan(i * kept, kept), row);
    } else {
      target.evaluate(x, rng, row);
    }
    if (!held.cells.empty()) held.cells[i] = target.cell(x);
    held.odd = held.odd || edges.touch(x) ||
               std::ranges::any_of(row, [](double value) { return std::isnan(value); });
  }
  held.magnitudes.assign(target.estimands().reported().size(), 0);
  for (std::size_t at = 0; at < held.values.size(); at += width) {
    for (std::size_t q = 0; q < held.magnitudes.size(); ++q) {
      const double size = std::abs(held.values[at + q]);
      if (size > held.magnitudes[q] && size < infinity) held.magnitudes[q] = size;
    }
  }
  held.outcomes = target.simulate(block.states, rng);
  held.evaluated = true;
}

}  // namespace

void Database::add(Block block, HeldBlock::Unsaved unsaved) {
  blocks_.push_back({std::move(block), unsaved});
}

void Database::delete_before(std::int64_t serial) {
  while (!blocks_.empty() && blocks_.front().block.serial < serial) blocks_.pop_front();
}

bool Database::evaluate(const CoveredTarget& target, Deadline& deadline) {
  for (HeldBlock& held : blocks_) {
    if (held.evaluated) continue;
    if (deadline.passed()) return false;
    evaluate_block(target, chain_, held);
  }
  return true;
}

bool Database::bridge(const CoveredTarget& target, const Region& region, const Goal& goal,
                      Counts& counts, Deadline& deadline) {
  if (goal.reference_id == 0) return true;
  for (HeldBlock& held : blocks_) {
    if (held.block.bridged_for != goal.reference_id) held.sample_ratios.clear();
  }
  for (HeldBlock& held : blocks_) {
    if (!held.sample_ratios.empty()) continue;
    if (deadline.passed()) return false;
    bridge_block(held, target, region, goal, chain_, counts);
  }
  return true;
}

void Database::take_over(std::span<Block> staged, bool keep_quantities) {
  for (std::size_t b = 0; b < blocks_.size(); ++b) {
    HeldBlock& held = blocks_[b];
    held.block.log_weights = std::move(staged[b].log_weights);
    held.block.log_densities = std::move(staged[b].log_densities);
    held.block.draw_ratios = std::move(staged[b].draw_ratios);
    if (!keep_quantities) held.block.quantities.clear();
    held.block.bridged_for = 0;
    held.sample_ratios.clear();
    held.unsaved = std::max(held.unsaved, HeldBlock::Unsaved::weights);
    if (!staged[b].states.empty()) {
      held.block.states = std::move(staged[b].states);
      held.unsaved = HeldBlock::Unsaved::all;
    }
    held.evaluated = false;
  }
}

std::vector<Block> Database::take_unsaved() {
  std::vector<Block> unsaved;
  for (HeldBlock& held : blocks_) {
    const Block& block = held.block;
    if (held.unsaved == HeldBlock::Unsaved::all) unsaved.push_back(block);
    if (held.unsaved == HeldBlock::Unsaved::weights) {
      unsaved.push_back({block.serial,
                         block.generation,
                         {},
                         block.log_weights,
                         block.log_densities,
                         block.draw_ratios,
                         block.bridged_for,
                         block.quantities});
    }
    held.unsaved = HeldBlock::Unsaved::nothing;
  }
  return unsaved;
}

}  // namespace shingle::engine
