#pragma once

#include <optional>
#include <vector>

#include "engine/worker/database.hpp"

namespace shingle::engine {

/// The way from one target to the next, for the chains of one part.
struct Crossing {
  const CoveredTarget& now;
  const CoveredTarget& next;
  const Change& change;
  const UpdatePlan& update_plan;

  /// Whether samples get new states.
  [[nodiscard]] bool displaces() const {
    return change.kind == Change::Kind::transit || !update_plan.map.places.empty();
  }
  /// Applies the plan's map. Returns the log of the weight's factor beside the densities' ratio,
  /// or -infinity if it leads to no valid state.
  double map(View from, MutableView to, Rng& rng) const;
};

/// One chain's samples under the next target. They are kept aside, so that a run which stops half
/// way still has the old target whole.
class Staging {
 public:
  Staging(std::size_t chain, std::size_t part) : chain_(chain), part_(part) {}

  void clear();
  /// False if the time ran out first.
  bool advance(const Database& database, const Crossing& way, Scale scale, Calls allowance,
               Deadline& deadline);
  /// Whether the allowance ran out, so that it cannot be done.
  [[nodiscard]] bool dry() const { return dry_; }
  /// Whether a sample has come to lie in another cell. Samples would then have to cross between
  /// parts, which no weight can stand for.
  [[nodiscard]] bool crossed_cells() const { return crossed_cells_; }
  /// Once it is done.
  [[nodiscard]] Gains gains(const Database& database, const Crossing& way, Scale scale) const;
  void commit(Database& database, const Crossing& way, const order::Commit& order);

 private:
  struct Carried {
    double gain = -infinity;
    double log_density = unknown;
  };

  struct Gainer {
    double gain = -infinity;
    const Block* block = nullptr;
    std::size_t place = 0;
  };

  [[nodiscard]] Carried by_model(const Crossing& way, const Block& block, std::size_t i,
                                 MutableView to);
  [[nodiscard]] Carried by_densities(const Crossing& way, const Block& block, std::size_t i,
                                     MutableView to);
  [[nodiscard]] double old_density(const CoveredTarget& now, const Block& block, std::size_t i);
  void add_constant(const Crossing& way);
  void add_sample(const Crossing& way, const HeldBlock& held, std::size_t i, double log_scale,
                  bool aside);

  std::size_t chain_;
  std::size_t part_;
  /// For each block of the database; empty for one that is dropped.
  std::vector<Block> staged_;
  Rng rng_{0};
  /// The constant that the model's own reweighting leaves out. It is measured at the sample that
  /// gains most, since at others a huge negative number may stand for no density.
  Gainer best_;
  std::optional<double> left_out_;
  /// A kernel takes its densities from the gradient's function, whose constant may be another.
  std::optional<double> kernel_offset_;
  Counts counts_;
  bool crossed_cells_ = false;
  bool dry_ = false;
};

}  // namespace shingle::engine
