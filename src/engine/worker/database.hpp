#pragma once

#include <cstdint>
#include <deque>
#include <span>
#include <vector>

#include "engine/protocol/orders.hpp"
#include "engine/protocol/reports.hpp"
#include "engine/worker/covered_target.hpp"
#include "engine/worker/rows.hpp"
#include "model/cancellation.hpp"

namespace shingle::engine {

/// Of a plain sample's. A model may fail at lighter ones, which lie where no chain would come.
inline constexpr double slight_weight = 1e-3;

inline constexpr std::int16_t no_exponent = -2000;

/// A block with what can be recomputed from it under the present target.
struct HeldBlock {
  enum class Unsaved { nothing, weights, all };

  Block block;
  Unsaved unsaved = Unsaved::all;

  bool evaluated = false;
  /// A sample's weight is weights[i] * exp(log_top), before its part's scale.
  double log_top = 0;
  std::vector<double> weights = {};
  Rows values = {};
  /// Set if a value is NaN or a state is at an edge. Most blocks are spared the search for them.
  bool odd = false;
  /// The binary exponents of Weights::magnitudes; `no_exponent` for 0.
  std::vector<std::int16_t> exponents = {};
  std::vector<std::uint16_t> outcomes = {};
  std::vector<cover::Cell> cells = {};
  /// Log target over reference at the samples that are paired with draws; empty until they are.
  std::vector<double> sample_ratios = {};

  [[nodiscard]] std::size_t size() const { return block.log_weights.size(); }
};

/// One chain's share of the sample database, oldest block first.
class Database {
 public:
  explicit Database(std::size_t chain) : chain_(chain) {}

  [[nodiscard]] std::size_t chain() const { return chain_; }
  [[nodiscard]] const std::deque<HeldBlock>& blocks() const { return blocks_; }
  void add(Block block, HeldBlock::Unsaved unsaved);
  /// Deletes the blocks before this serial number.
  void delete_before(std::int64_t serial);

  /// Computes the columns of every block that lacks them. False if the time ran out first.
  bool evaluate(const CoveredTarget& target, Deadline& deadline);
  /// Once the grid has further cuts.
  void find_cells(const CoveredTarget& target);
  /// Pairs the samples with draws from the goal's reference. False if the time ran out first.
  bool bridge(const CoveredTarget& target, const Region& region, const Goal& goal,
              Deadline& deadline);

  /// Gives each block its weights and densities under a new target, and its states if it has new
  /// ones.
  void take_over(std::span<Block> staged, bool keep_quantities);

  /// The heaviest sample in each of so many stretches, as in order::Pick.
  [[nodiscard]] std::vector<Evaluation> pick(const CoveredTarget& target, std::size_t count) const;

  [[nodiscard]] std::vector<Block> take_unsaved();

 private:
  std::size_t chain_;
  std::deque<HeldBlock> blocks_;
};

}  // namespace shingle::engine
