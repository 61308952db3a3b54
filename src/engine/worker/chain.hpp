#pragma once

#include <memory>

#include "engine/worker/staging.hpp"

namespace shingle::engine {

/// A Markov chain in one part, with the blocks that it has produced. It can pause at any step.
/// With the fitted sampler it only holds the blocks that it is given, and never calls the density.
class Chain {
 public:
  /// A new chain, which starts from `start` if that is a valid point.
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

  /// False if the time ran out first.
  bool advance(const Goal& goal, Deadline& deadline);
  [[nodiscard]] Weights report(bool with_trace) const;

  void receive(const Block& block);

  void check_gradient();
  [[nodiscard]] Tuning tuning() const { return asleep_ ? state_.kernel : kernel_->save(); }
  void adopt(View tuning) {
    wake();
    kernel_->load(tuning);
    kernel_->place(state_.position);
  }
  /// Moves to the next target, for which the database has been staged.
  void commit(const Crossing& way, const order::Commit& order);
  [[nodiscard]] SavedChain save();

 private:
  [[nodiscard]] bool passive() const { return target_->setup().fitted(); }
  void enter(const CoveredTarget& target, const kernels::Hint& hint = {});
  [[nodiscard]] Trace trace() const;
  void wake();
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
  /// Set while the kernel has yet to get its stored state, which costs a call.
  bool asleep_ = false;
  /// Set once a step has been abandoned: the kernel's state before it. The run then only stops.
  std::optional<Tuning> undone_;
};

}  // namespace shingle::engine
