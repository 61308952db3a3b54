#include "engine/worker/staging.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "engine/worker/streams.hpp"

namespace shingle::engine {
namespace {

View state_in(const Block& block, std::size_t i) {
  const std::size_t dimension = block.states.size() / block.log_weights.size();
  return View(block.states).subspan(i * dimension, dimension);
}

/// Importance draws keep their ratios to the proposal, which give the evidence.
bool keeps_draws(const Crossing& way, const Block& block) {
  return way.now.general().importance_draws && way.change.kind != Change::Kind::transit &&
         !block.draw_ratios.empty();
}

double log_scale_of(const Block& block, const Crossing& way, Scale scale) {
  return block.generation == way.now.setup().generation ? scale.fresh : scale.old;
}

GainSum& sum_for(std::vector<GainSum>& sums, std::int64_t batch, cover::Cell cell) {
  for (auto sum = sums.rbegin(); sum != sums.rend() && sum->batch == batch; ++sum) {
    if (sum->cell == cell) return *sum;
  }
  return sums.emplace_back(GainSum{batch, cell});
}

}  // namespace

double Crossing::map(View from, MutableView to, Rng& rng) const {
  std::vector<double> free(now.transform().size());
  std::vector<double> mapped(next.transform().size());
  std::vector<double> unused(from.size());
  now.transform().from_box(from, free);
  const double log_factor = update_plan.map.apply(free, mapped, rng) +
                            next.transform().to_box(mapped, to) -
                            now.transform().to_box(free, unused);
  if (std::isfinite(log_factor)) return log_factor;
  next.transform().to_box(std::vector<double>(mapped.size()), to);
  return -infinity;
}

void Staging::clear() {
  staged_.clear();
  best_ = {};
  left_out_.reset();
  kernel_offset_.reset();
  crossed_cells_ = false;
  counts_ = {};
  dry_ = false;
}

bool Staging::advance(const Database& database, const Crossing& way, Scale scale, Calls allowance,
                      Deadline& deadline) try {
  if (dry_) return true;
  const Account account(counts_, allowance);
  const auto thin = static_cast<std::size_t>(way.update_plan.thin);
  std::int64_t first = 0;
  for (std::size_t b = 0; const HeldBlock& held : database.blocks()) {
    const std::size_t kept =
        held.block.serial < way.update_plan.first_serial ? 0 : (held.size() - 1) / thin + 1;
    if (b == staged_.size()) {
      staged_.emplace_back().log_weights.reserve(kept);
      if (way.displaces() || thin > 1) staged_[b].states.resize(kept * way.next.dimension());
      rng_ = stream(way.next.setup(), Purpose::transit, chain_, held.block.serial);
    }
    for (const auto& done = staged_[b++].log_weights; done.size() < kept;) {
      if (deadline.passed()) return false;
      const std::int64_t i = std::ssize(done) * way.update_plan.thin;
      add_sample(way, held, static_cast<std::size_t>(i), log_scale_of(held.block, way, scale),
                 is_set_aside(first + i, chain_, way.update_plan.aside));
    }
    first += std::ssize(held.weights);
  }
  if (way.change.kind == Change::Kind::reweight && !left_out_) add_constant(way);
  return true;
} catch (const OutOfCalls&) {
  return dry_ = true;
}

void Staging::add_constant(const Crossing& way) {
  // An estimated likelihood has no density to compare with.
  left_out_ = way.next.about().estimated ? 0 : unknown;
  const bool keeps_ratios = way.now.general().importance_draws;
  if (way.next.about().estimated || best_.block == nullptr || (!keeps_ratios && chain_ > 0)) return;
  const double log_density = way.next.model().log_density(state_in(*best_.block, best_.place));
  left_out_ = log_density - old_density(way.now, *best_.block, best_.place) - best_.gain;
  for (Block& block : staged_) {
    for (auto* values : {&block.log_densities, &block.draw_ratios}) {
      for (double& value : *values) value += *left_out_;
    }
  }
}

double Staging::old_density(const CoveredTarget& now, const Block& block, std::size_t i) {
  const bool kept = !block.log_densities.empty() && !std::isnan(block.log_densities[i]);
  const bool by_kernel =
      block.generation == now.setup().generation && !now.general().importance_draws;
  if (kept && !by_kernel) return block.log_densities[i];
  if (kept && kernel_offset_) return block.log_densities[i] + *kernel_offset_;
  const double log_density = now.model().log_density(state_in(block, i), Reach::far);
  if (kept) kernel_offset_ = log_density - block.log_densities[i];
  return log_density;
}

Staging::Carried Staging::by_model(const Crossing& way, const Block& block, std::size_t i,
                                   MutableView to) {
  const double gain = way.next.model().apply(way.change, state_in(block, i), to, rng_);
  if (gain > best_.gain) best_ = {gain, &block, i};
  return {gain, keeps_draws(way, block) ? block.log_densities[i] + gain : unknown};
}

Staging::Carried Staging::by_densities(const Crossing& way, const Block& block, std::size_t i,
                                       MutableView to) {
  const View x = state_in(block, i);
  const double log_factor = to.empty() ? 0 : way.map(x, to, rng_);
  if (log_factor == -infinity) return {};
  const cover::Grid& grid = way.next.grid();
  if (way.update_plan.map.moves() && grid.parts() > 1 &&
      std::ranges::count(grid.members(way.next.cell(to)), part_) == 0)
    return {};
  const double log_density = way.next.model().log_density(to.empty() ? x : to);
  if (log_density == -infinity) return {};
  const double gain = log_density + log_factor - old_density(way.now, block, i);
  return {gain < infinity ? gain : -infinity, log_density};
}

void Staging::add_sample(const Crossing& way, const HeldBlock& held, std::size_t i,
                         double log_scale, bool aside) {
  const Block& block = held.block;
  Block& staged = staged_.back();
  const std::size_t place = staged.log_weights.size();
  const std::size_t width = way.displaces() ? way.next.dimension() : 0;
  const View x = state_in(block, i);
  const MutableView to = MutableView(staged.states).subspan(place * width, width);
  if (width == 0 && !staged.states.empty()) std::ranges::copy(x, &staged.states[place * x.size()]);
  const bool counts = !aside && block.log_weights[i] > -infinity;
  Carried carried;
  // Even a sample with no weight gets its new state, since simulate() sees them all.
  if (counts || way.change.kind == Change::Kind::transit) {
    carried = way.change.apply ? by_model(way, block, i, to) : by_densities(way, block, i, to);
  } else if (width > 0) {
    way.map(x, to, rng_);
  }
  const double log_weight = counts ? block.log_weights[i] + log_scale + carried.gain : -infinity;
  staged.log_weights.push_back(log_weight);
  const bool draws = keeps_draws(way, block);
  if (!way.change.apply || draws) staged.log_densities.push_back(carried.log_density);
  if (draws) {
    staged.draw_ratios.push_back(aside ? unknown : block.draw_ratios[i] + carried.gain);
  }
  if (log_weight > -infinity && !way.now.grid().axes().empty() && !way.update_plan.map.moves())
    crossed_cells_ |= held.cells[i] != way.next.cell(width > 0 ? to : x);
}

Gains Staging::gains(const Database& database, const Crossing& way, Scale scale) const {
  Gains found{.left_out = left_out_.value_or(0), .counts = counts_};
  if (dry_) return found;
  std::int64_t samples = 0;
  for (const Block& block : staged_) {
    samples += std::ssize(block.log_weights);
    for (const double each : block.log_weights) found.log_unit = std::max(found.log_unit, each);
  }
  const std::int64_t batches = std::max<std::int64_t>(1, samples / way.update_plan.batch);
  std::int64_t index = 0;
  std::int64_t kept = 0;
  for (std::size_t b = 0; const HeldBlock& held : database.blocks()) {
    const std::vector<double>& log_weights = staged_[b++].log_weights;
    const double factor = std::exp(held.log_top + log_scale_of(held.block, way, scale));
    for (std::int64_t next = 0; const double log_weight : log_weights) {
      const auto i = static_cast<std::size_t>(next);
      const bool aside = is_set_aside(index + std::exchange(next, next + way.update_plan.thin),
                                      chain_, way.update_plan.aside);
      const std::int64_t batch = kept++ * batches / samples;
      const double weight = factor * held.weights[i];
      if (aside || !(weight > 0)) continue;
      const double gained = std::exp(log_weight - found.log_unit);
      GainSum& sum = sum_for(found.sums, batch, held.cells.empty() ? 0 : held.cells[i]);
      sum.weight += weight;
      sum.squares += square(weight);
      sum.gained += gained;
      sum.gained_squares += square(gained);
    }
    index += std::ssize(held.weights);
  }
  return found;
}

void Staging::commit(Database& database, const Crossing& way, const order::Commit& order) {
  database.delete_before(order.keep_samples ? way.update_plan.first_serial : no_serial);
  database.take_over(std::span(staged_).last(database.blocks().size()), order.keep_quantities);
  clear();
}

}  // namespace shingle::engine
