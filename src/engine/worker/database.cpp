#include "engine/worker/database.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "engine/worker/answers.hpp"
#include "engine/worker/bridge.hpp"
#include "engine/worker/streams.hpp"
#include "stats/numeric.hpp"

namespace shingle::engine {
namespace {

/// Derives the quantities of a block that is to keep them, unless it has them.
void keep_quantities(const CoveredTarget& target, HeldBlock& held) {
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
  if (target.setup().fitted()) keep_quantities(target, held);
  const std::size_t kept = block.quantities.size() / held.size();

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

bool Database::stage(const CoveredTarget& now, const CoveredTarget& next, const Change& change,
                     Scale scale, Deadline& deadline) {
  for (std::size_t b = staged_.empty() ? 0 : staged_.size() - 1; b < blocks_.size(); ++b) {
    const Block& block = blocks_[b].block;
    if (b == staged_.size()) {
      staged_.emplace_back().log_weights.reserve(block.log_weights.size());
      if (change.kind == Change::Kind::transit) {
        staged_.back().states.resize(block.log_weights.size() * next.dimension());
      }
      staging_rng_ = stream(next.setup(), Purpose::transit, chain_, block.serial);
      left_out_.reset();
    }
    const double log_scale = block.generation == now.setup().generation ? scale.fresh : scale.old;
    while (staged_.back().log_weights.size() < block.log_weights.size()) {
      if (deadline.passed()) return false;
      stage_sample(now, next, change, log_scale);
    }
  }
  return true;
}

double Database::with_constant(const CoveredTarget& next, View x, double log_density) {
  if (!left_out_ && std::isfinite(log_density)) {
    ++staging_counts_.evaluations;
    left_out_ = next.model().log_density(x) - log_density;
  }
  return log_density + left_out_.value_or(0);
}

void Database::stage_sample(const CoveredTarget& now, const CoveredTarget& next,
                            const Change& change, double log_scale) {
  Block& staged = staged_.back();
  const Block& block = blocks_[staged_.size() - 1].block;
  const std::size_t i = staged.log_weights.size();
  const View x = View(block.states).subspan(i * now.dimension(), now.dimension());
  const bool transit = change.kind == Change::Kind::transit;
  const MutableView to =
      transit ? MutableView(staged.states).subspan(i * next.dimension(), next.dimension())
              : MutableView();

  const bool has_draws = now.setup().fitted() && !transit && !block.draw_ratios.empty();
  double log_weight = block.log_weights[i];
  double log_density = unknown;
  // A transit fills the state even of a sample with no weight, since simulate() sees them all.
  if (log_weight > -infinity || transit) {
    const kernels::Density density(next.model(), staging_counts_.bad);
    log_weight += log_scale + density.guard(x, [&] {
      ++staging_counts_.evaluations;
      if (change.apply) {
        const double gain = change.apply(x, to, staging_rng_);
        if (has_draws) log_density = with_constant(next, x, block.log_densities[i] + gain);
        return gain;
      }
      const bool kept = !block.log_densities.empty() && !std::isnan(block.log_densities[i]);
      staging_counts_.evaluations += kept ? 0 : 1;
      log_density = next.model().log_density(x);
      return log_density - (kept ? block.log_densities[i] : now.model().log_density(x));
    });
  }
  if (!change.apply || has_draws) staged.log_densities.push_back(log_density);
  if (has_draws) {
    const double gain = log_weight > -infinity ? log_density - block.log_densities[i] : -infinity;
    staged.draw_ratios.push_back(block.draw_ratios[i] + gain);
  }
  if (log_weight > -infinity && !now.grid().axes().empty()) {
    crossed_cells_ |= now.cell(x) != next.cell(transit ? to : x);
  }
  staged.log_weights.push_back(log_weight);
}

void Database::commit(const order::Commit& order, Counts& counts) {
  if (!order.keep_samples) blocks_.clear();
  for (std::size_t b = 0; b < blocks_.size(); ++b) {
    HeldBlock& held = blocks_[b];
    held.block.log_weights = std::move(staged_[b].log_weights);
    held.block.log_densities = std::move(staged_[b].log_densities);
    held.block.draw_ratios = std::move(staged_[b].draw_ratios);
    if (!order.keep_quantities) held.block.quantities.clear();
    held.block.bridged_for = 0;
    held.sample_ratios.clear();
    held.unsaved = std::max(held.unsaved, HeldBlock::Unsaved::weights);
    if (!staged_[b].states.empty()) {
      held.block.states = std::move(staged_[b].states);
      held.unsaved = HeldBlock::Unsaved::all;
    }
    held.evaluated = false;
  }
  counts += std::exchange(staging_counts_, {});
  staged_.clear();
  crossed_cells_ = false;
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
