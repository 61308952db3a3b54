#pragma once

#include <cstdint>
#include <deque>
#include <optional>
#include <vector>

#include "engine/protocol/orders.hpp"
#include "engine/protocol/reports.hpp"
#include "engine/worker/covered_target.hpp"
#include "engine/worker/deadline.hpp"

namespace shingle::engine {

/// Of a plain sample's. A model may fail at lighter ones, which lie where no chain would come.
inline constexpr double slight_weight = 1e-3;

/// A block with what can be recomputed from it under the present target.
struct HeldBlock {
  enum class Unsaved { nothing, weights, all };

  Block block;
  Unsaved unsaved = Unsaved::all;

  bool evaluated = false;
  /// A sample's weight is weights[i] * exp(log_top), before its part's scale.
  double log_top = 0;
  std::vector<double> weights = {};
  std::vector<double> values = {};
  /// As in Weights.
  std::vector<double> magnitudes = {};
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

  [[nodiscard]] const std::deque<HeldBlock>& blocks() const { return blocks_; }
  void add(Block block, HeldBlock::Unsaved unsaved);
  /// Deletes the blocks before this serial number.
  void delete_before(std::int64_t serial);

  /// Computes the columns of every block that lacks them. False if the time ran out first.
  bool evaluate(const CoveredTarget& target, Deadline& deadline);
  /// Pairs the samples with draws from the goal's reference. False if the time ran out first.
  bool bridge(const CoveredTarget& target, const Region& region, const Goal& goal, Counts& counts,
              Deadline& deadline);

  /// Carries the blocks to the target `next`, on the side. False if the time ran out first.
  bool stage(const CoveredTarget& now, const CoveredTarget& next, const Change& change, Scale scale,
             Deadline& deadline);
  /// Whether a staged sample has moved to another cell. Samples would then have to cross between
  /// parts, which no weight can stand for.
  [[nodiscard]] bool crossed_cells() const { return crossed_cells_; }
  void commit(const order::Commit& order, Counts& counts);

  [[nodiscard]] std::vector<Block> take_unsaved();

 private:
  [[nodiscard]] double with_constant(const CoveredTarget& next, View x, double log_density);
  void stage_sample(const CoveredTarget& now, const CoveredTarget& next, const Change& change,
                    double log_scale);

  std::size_t chain_;
  std::deque<HeldBlock> blocks_;

  /// States are staged only by a transit.
  std::vector<Block> staged_;
  Rng staging_rng_{0};
  /// The constant that the model's own reweighting leaves out. The evidence needs it.
  std::optional<double> left_out_;
  Counts staging_counts_;
  bool crossed_cells_ = false;
};

}  // namespace shingle::engine
