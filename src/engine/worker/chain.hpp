#pragma once

#include <memory>

#include "engine/worker/staging.hpp"

namespace shingle::engine {

/// Why a chain's work on an order has ended: it has reached its goal, or its time or its allowance
/// of calls has run out.
enum class Halt { done, paused, dry };

/// A Markov chain in one part, with the blocks that it has produced. It can pause at any step.
/// One with no kernel only holds the blocks that it is given.
class Chain {
 public:
  /// A new chain, which will start from `start` if that is a valid point. Only advance() makes
  /// calls that count.
  Chain(const CoveredTarget& target, std::size_t id, View start, const kernels::Hint& hint);
  Chain(const CoveredTarget& target, SavedChain saved);
  // The kernel refers to the chain's own members.
  Chain(const Chain&) = delete;
  Chain& operator=(const Chain&) = delete;

  [[nodiscard]] std::size_t id() const { return state_.id; }
  [[nodiscard]] std::size_t part() const { return region_->index(); }
  [[nodiscard]] std::int64_t steps() const { return state_.counts.steps; }
  [[nodiscard]] Database& database() { return database_; }
  [[nodiscard]] std::span<const SamplePlace> divergent() const { return state_.divergent; }
  [[nodiscard]] Staging& staging() { return staging_; }

  /// If `limited`, within the last grant. A step that this cuts short is undone.
  [[nodiscard]] Halt advance(const Goal& goal, bool limited, Deadline& deadline);
  void grant(Calls allowance);
  [[nodiscard]] std::int64_t least_grant() const;
  /// As in order::Glance.
  [[nodiscard]] Samples glance(std::size_t count) const;
  [[nodiscard]] Weights report(bool with_trace) const;

  void receive(const Block& block);

  void check_gradient_at_start() { state_.footing = Footing::to_find_start_and_check_gradient; }
  [[nodiscard]] Tuning tuning() const { return kernel_->save(); }
  void adopt(View tuning) {
    kernel_->load(tuning);
    state_.footing = Footing::to_place_kernel;
  }
  /// Moves to the next target, for which the database has been staged.
  void commit(const Crossing& way, const order::Commit& order);
  [[nodiscard]] SavedChain save();

 private:
  [[nodiscard]] std::size_t chains_in_part() const {
    return target_->setup().chains_in(part(), target_->grid().parts());
  }
  void enter(const CoveredTarget& target, const kernels::Hint& hint = {});
  [[nodiscard]] Trace trace() const;
  void restore_kernel(View tuning);
  void place_kernel();
  void find_footing();
  /// The calls that a step must have room for. A model's own kernel cannot be stopped within one.
  [[nodiscard]] std::int64_t step_cost() const;
  void prepay(std::int64_t derivations);
  void evaluate_trace();
  void clear_trace();
  bool work_towards(const Goal& goal, Deadline& deadline);
  Step step();
  /// Empty if the time has run out, or a slow step was abandoned and undone.
  std::optional<Step> step_within(Deadline& deadline);
  bool run_window(const Window& window, Deadline& deadline);
  bool fill_block(const Layer& layer, Deadline& deadline);

  const CoveredTarget* target_ = nullptr;
  ChainState state_;
  Rng rng_;
  Database database_;
  Staging staging_;
  std::unique_ptr<Region> region_;
  std::unique_ptr<Kernel> kernel_;
  std::vector<double> before_;
  bool own_kernel_ = false;
  bool limited_ = false;
};

}  // namespace shingle::engine
