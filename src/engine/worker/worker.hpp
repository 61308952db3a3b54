#pragma once

#include <deque>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "engine/worker/chain.hpp"

namespace shingle::engine {

/// Builds the model of this name. Every rank has its own.
using ModelMaker =
    std::function<std::unique_ptr<detail::Source>(const std::string& name, const Inputs& inputs)>;

/// Is told of the terms on which the model is called.
using TermsKeeper = std::function<void(const Terms&)>;

/// Holds every `ranks`-th chain, and carries out orders on them.
class Worker {
 public:
  /// `own_data` is a digest of any that this rank was given itself.
  Worker(ModelMaker make_model, std::vector<Function> functions, std::size_t rank,
         std::size_t ranks, TermsKeeper keep_terms = {}, std::string own_data = {});

  /// Never throws: a failure goes into the reply, for the coordinator to report once.
  [[nodiscard]] Reply handle(const Order& order);

  [[nodiscard]] Cancellation& cancellation() { return cancellation_; }
  /// The coordinator reads the model through its own rank's worker.
  [[nodiscard]] const detail::Source& source() const { return *source_; }
  [[nodiscard]] bool has_target() const { return target_ != nullptr; }
  [[nodiscard]] const CoveredTarget& target() const { return *target_; }
  /// From Meet to Commit.
  [[nodiscard]] const CoveredTarget& next() const { return *next_; }
  [[nodiscard]] const Change& change() const { return change_; }
  /// A Load that follows with the same inputs does not read them again.
  [[nodiscard]] std::shared_ptr<const detail::Source> source_for(const std::string& model,
                                                                 const Inputs& inputs);

 private:
  struct Made {
    order::Load load;
    std::shared_ptr<const detail::Source> source;
  };

  void carry_out(const Terms& terms, Reply& reply);
  void carry_out(const order::Load& load, Reply& reply);
  void carry_out(const order::Begin& begin, Reply& reply);
  void carry_out(const order::Extend& extend, Reply& reply);
  void carry_out(const order::Restore& restore, Reply& reply);
  void carry_out(const order::Advance& advance, Reply& reply);
  void carry_out(const order::Weigh& weigh, Reply& reply);
  void carry_out(const order::Meet& meet, Reply& reply);
  void carry_out(const order::Grant& grant, Reply& reply);
  void carry_out(const order::Echo& echo, Reply& reply);
  void carry_out(const order::Recall& recall, Reply& reply);
  void carry_out(const order::Glance& glance, Reply& reply);
  void carry_out(const order::Pick& pick, Reply& reply);
  void carry_out(const order::Compare& compare, Reply& reply) const;
  void carry_out(const order::Stage& stage, Reply& reply);
  void carry_out(const order::Commit& commit, Reply& reply);
  void carry_out(const order::Count& count, Reply& reply);
  void carry_out(const order::Spread& spread, Reply& reply);
  void carry_out(const order::Collect& collect, Reply& reply);
  void carry_out(const order::Bridge& bridge, Reply& reply);
  void carry_out(const order::Search& search, Reply& reply);
  void carry_out(const order::Follow& follow, Reply& reply);
  void carry_out(const order::Lend& lend, Reply& reply);
  void carry_out(const order::Adopt& adopt, Reply& reply);
  void carry_out(const order::Save& save, Reply& reply);
  void carry_out(const order::Call& call, Reply& reply);
  void carry_out(const order::Deposit& deposit, Reply& reply);
  void carry_out(const order::Finish& /*finish*/, Reply& /*reply*/) {}

  [[nodiscard]] Node leaf_of(const Chain& chain) const;
  [[nodiscard]] Crossing crossing_of(const Chain& chain) const {
    return {*target_, *next_, change_, update_plans_[chain.part()]};
  }

  ModelMaker make_model_;
  std::vector<Function> functions_;
  std::size_t rank_;
  std::size_t ranks_;
  TermsKeeper keep_terms_;
  std::string own_data_;
  Terms terms_;
  Cancellation cancellation_;

  std::optional<Made> made_;
  std::shared_ptr<const detail::Source> source_;
  std::unique_ptr<CoveredTarget> target_;
  std::unique_ptr<CoveredTarget> next_;
  Change change_;
  std::vector<UpdatePlan> update_plans_;
  /// Set once the staged target has had its spot check.
  std::optional<Rederived> rederived_;
  std::deque<Chain> chains_;
};

}  // namespace shingle::engine
