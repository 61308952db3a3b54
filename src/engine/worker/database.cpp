#include "engine/worker/database.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "engine/worker/bridge.hpp"
#include "engine/worker/edges.hpp"
#include "engine/worker/streams.hpp"
#include "math/stats/numeric.hpp"

namespace shingle::engine {
namespace {

/// At an importance draw, which has a weight.
std::vector<double> derived_at(const CoveredTarget& target, const HeldBlock& held, std::size_t i) {
  const View x = View(held.block.states).subspan(i * target.dimension(), target.dimension());
  Answer derived = target.answer(quantities_at(x));
  if (derived.fault != CallFault::none &&
      held.block.log_weights[i] > held.log_top + std::log(slight_weight)) {
    rethrow_fatal(derived);
    throw std::runtime_error(derived.message);
  }
  return std::move(derived.quantities);
}

/// Derives the quantities of a block that is to keep them, unless it has them.
void derive_to_keep(const CoveredTarget& target, HeldBlock& held) {
  const std::size_t count = target.keeps_quantities() ? target.about().quantities.size() : 0;
  if (held.block.quantities.size() == count * held.size()) return;
  std::vector<double> quantities(count * held.size());
  for (std::size_t i = 0; i < held.size() && count > 0; ++i) {
    if (held.block.log_weights[i] > -infinity)
      std::ranges::copy(derived_at(target, held, i), &quantities[i * count]);
  }
  held.block.quantities = std::move(quantities);
  held.unsaved = std::max(held.unsaved, HeldBlock::Unsaved::weights);
}

void fill_row(const CoveredTarget& target, const HeldBlock& held, std::size_t i, Rng& rng,
              MutableView row) {
  const View x = View(held.block.states).subspan(i * target.dimension(), target.dimension());
  if (const std::size_t kept = held.block.quantities.size() / held.size(); kept > 0) {
    target.evaluate(x, View(held.block.quantities).subspan(i * kept, kept), row);
  } else if (target.general().importance_draws && target.derives()) {
    target.evaluate(x, derived_at(target, held, i), row);
  } else {
    target.evaluate(x, rng, row);
  }
}

void evaluate_block(const CoveredTarget& target, std::size_t chain, HeldBlock& held) {
  const Block& block = held.block;
  const std::size_t dimension = target.dimension();
  Rng rng = stream(target.setup(), Purpose::derive, chain, block.serial);
  held.log_top = std::ranges::max(block.log_weights);
  if (target.general().importance_draws) derive_to_keep(target, held);

  const Edges edges(target.about().parameters);
  std::vector<double> row(target.estimands().row_size());
  std::vector<double> magnitudes(target.estimands().reported().size());
  held.odd = false;
  held.weights.assign(held.size(), 0);
  held.values = {};  // first, so that the new rows can take the old ones' room
  held.values = Rows(held.size(), row.size());
  held.cells.assign(target.grid().axes().empty() ? 0 : held.size(), 0);
  for (std::size_t i = 0; i < held.size(); ++i) {
    // A sample with no weight may lie outside the support, where nothing can be derived.
    if (block.log_weights[i] == -infinity) continue;
    const View x = View(block.states).subspan(i * dimension, dimension);
    held.weights[i] = std::exp(block.log_weights[i] - held.log_top);
    fill_row(target, held, i, rng, row);
    held.values.set(i, row);
    if (!held.cells.empty()) held.cells[i] = target.cell(x, row);
    held.odd = held.odd || edges.touch(x) ||
               std::ranges::any_of(row, [](double value) { return std::isnan(value); });
    for (std::size_t q = 0; q < magnitudes.size(); ++q) {
      const double size = std::abs(row[q]);
      magnitudes[q] = size > magnitudes[q] && size < infinity ? size : magnitudes[q];
    }
  }
  held.exponents.resize(magnitudes.size());
  std::ranges::transform(magnitudes, held.exponents.begin(), [](double size) {
    return size > 0 ? static_cast<std::int16_t>(std::ilogb(size)) : no_exponent;
  });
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
  // A sample is charged for as it is drawn or carried, since this is done again in every process.
  const Uncharged prepaid;
  for (HeldBlock& held : blocks_) {
    if (held.evaluated) continue;
    if (deadline.passed() ||
        !try_to_finish(deadline.cancellation(), [&] { evaluate_block(target, chain_, held); }))
      return false;
  }
  return true;
}

std::vector<Evaluation> Database::pick(const CoveredTarget& target, std::size_t count) const {
  std::size_t samples = 0;
  for (const HeldBlock& held : blocks_) samples += held.size();
  const std::size_t stretch = samples / count + 1;
  std::vector<Evaluation> picked;
  for (const HeldBlock& held : blocks_) {
    const Block& block = held.block;
    // Elsewhere they may lack a constant, or come from the model's own reweighting.
    const bool exact =
        target.general().importance_draws && block.generation == target.setup().generation;
    for (std::size_t first = 0; first < held.size(); first += stretch) {
      const View weights =
          View(block.log_weights).subspan(first, std::min(stretch, held.size() - first));
      const std::size_t i = first + (std::ranges::max_element(weights) - weights.begin());
      if (block.log_weights[i] == -infinity) continue;
      const auto row = [&](View all) {
        const View own = all.subspan(i * (all.size() / held.size()), all.size() / held.size());
        return std::vector(own.begin(), own.end());
      };
      picked.push_back({row(block.states), exact ? block.log_densities[i] : unknown,
                        exact ? row(block.quantities) : std::vector<double>()});
    }
  }
  return picked;
}

void Database::find_cells(const CoveredTarget& target) {
  const std::size_t dimension = target.dimension();
  std::vector<double> buffer;
  for (HeldBlock& held : blocks_) {
    for (std::size_t i = 0; i < held.cells.size(); ++i) {
      if (held.block.log_weights[i] > -infinity)
        held.cells[i] = target.cell(View(held.block.states).subspan(i * dimension, dimension),
                                    held.values.row(i, buffer));
    }
  }
}

bool Database::bridge(const CoveredTarget& target, const Region& region, const Goal& goal,
                      Deadline& deadline) {
  if (goal.reference_id == 0) return true;
  for (HeldBlock& held : blocks_) {
    if (held.block.bridged_for != goal.reference_id) held.sample_ratios.clear();
  }
  for (HeldBlock& held : blocks_) {
    if (!held.sample_ratios.empty()) continue;
    if (deadline.passed() || !try_to_finish(deadline.cancellation(), [&] {
          bridge_block(held, target, region, goal, chain_);
        }))
      return false;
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
