#include <algorithm>

#include "engine/coordinator/assess.hpp"
#include "engine/coordinator/landmarks.hpp"
#include "engine/coordinator/predictive.hpp"
#include "engine/coordinator/stages.hpp"
#include "engine/coordinator/update_plans.hpp"
#include "engine/rules/predictive.hpp"
#include "engine/rules/warm_up.hpp"
#include "engine/worker/spot_check.hpp"
#include "model/replay.hpp"
#include "update/trial.hpp"

namespace shingle::engine {
namespace {

/// One carry. Only commit() changes the run, and nothing in it can be interrupted, so a checkpoint
/// always holds one whole target.
class Carrying {
 public:
  Carrying(Run& run, bool adds_only)
      : run_(run),
        adds_only_(adds_only),
        revealed_(next_revealed(run.workers().source(), run.options().replay,
                                run.state().setup.revealed)),
        design_(run.design()),
        pursuing_(!design_.sought.empty()) {}

  void prepare() {
    // Pairing needs each sample's new density anyway, which then gives its weight for nothing.
    cross(run_.state().setup.pair_every == 1);
    if (kind() == Change::Kind::reweight && update_plans_.keep_any() &&
        efficiency_of(gains_[0]) < carry::least_efficiency && may_move(run_))
      cross(true);
  }

  /// The state that the next target begins with, and its batch's predictive density if the staged
  /// weights tell it.
  [[nodiscard]] CarryState account() {
    const RunState& state = run_.state();
    // Samples whose own errors are unknown give no predictive density.
    const bool settled = adds_only_ && refused_ &&
                         run_.workers().next().model().extends(run_.target().model()) &&
                         (state.phase == Phase::met ||
                          (state.phase == Phase::sample && assess(run_, false).certain()));
    CarryState next{way(), run_.counts().evaluations, 0, update_plans_.parts, {}, state.carry.sum};
    if (!state.carry.predictive) next.sum = {};
    const std::size_t parts = run_.parts().size();
    const bool by_gains =
        settled && update_plans_.keep_any() && (parts == 1 || state.setup.pair_every == 0);
    if (const auto gain = by_gains ? mean_gain(run_.target().grid(), gains_) : std::nullopt) {
      next = with_gain(std::move(next), *gain, parts, state.setup.epoch);
    } else if (settled) {
      next.last_evidence = evidence_of(run_);
    }
    next.calls = spent_.evaluations;
    return next;
  }

  void commit(CarryState state) {
    const bool kept = update_plans_.keep_any();
    const bool lays_again = resized() && run_.situation().fits_references;
    const bool other_space = resized();
    const bool keeps_quantities = pursuing_ && rederived_ == Rederived::the_same;
    if (kept && !keeps_quantities) prepay(carried_);
    if (refused_) std::ranges::copy(*refused_, std::back_inserter(spent_.bad.refused));
    run_.next_target(revealed_);
    run_.follow(std::move(state));
    if (kind() != Change::Kind::reweight && run_.workers().change().apply && refused_ &&
        !lays_again) {
      spent_.evaluations += static_cast<std::int64_t>(run_.state().setup.chains);
      run_.commit_calls();
    }
    // Its references and cells belong to the old space, and no search has been past the old walls.
    if (lays_again || !refused_) return run_.begin_cover();
    run_.workers().command(order::Commit{kept, keeps_quantities, update_plans_.hints});
    if (std::ranges::count(able_kernels(run_), run_.target().kernel_name()) == 0)
      return run_.begin_cover();
    if (other_space || run_.state().carry.way == Way::afresh) run_.sampler().restart(run_);
    run_.layout().check(run_.target(), run_.normaliser().needs_overlaps());
    const Situation now = run_.situation();
    std::vector<PartState> parts = run_.parts();
    for (std::size_t k = 0; k < parts.size(); ++k) {
      const Carried carried{update_plans_.ways[k].first_serial,
                            !other_space && update_plans_.hints[k].scales.empty(),
                            update_plans_.ways[k].thin};
      parts[k] = on_new_target(std::move(parts[k]), now.ledgers[k], carried, now);
    }
    run_.follow(std::move(parts));
    if (review_) run_.follow(std::move(*review_));
  }

 private:
  [[nodiscard]] Change::Kind kind() const { return run_.workers().change().kind; }
  [[nodiscard]] bool resized() const {
    const Target& next = run_.workers().next();
    return next.dimension() != run_.target().dimension() ||
           next.transform().places() != run_.target().transform().places();
  }
  [[nodiscard]] bool starts_over() const {
    return kind() == Change::Kind::restart || design_.stands_in ||
           (resized() && run_.situation().fits_references) || !refused_ ||
           (review_ && review_->parts);
  }

  [[nodiscard]] Way way() const {
    if (!update_plans_.keep_any())
      return design_.tempers && !starts_over() && !resized() ? Way::temper : Way::afresh;
    Way dearest = kind() == Change::Kind::transit ? Way::transit : Way::reweight;
    for (const UpdatePlan& update_plan : update_plans_.ways) {
      if (!update_plan.map.places.empty()) dearest = Way::move;
    }
    return dearest;
  }

  void cross(bool by_density) {
    // The ratio of two noisy densities is no unbiased weight.
    run_.workers().command(order::Meet{revealed_, by_density, run_.state().noise > 0});
    // A transit answers for its own support.
    const bool by_weight =
        kind() == Change::Kind::reweight || kind() == Change::Kind::density_ratio;
    if (by_weight && !std::exchange(walls_tried_, true)) refused_ = still_refused(run_);
    update_plans_ = kind() == Change::Kind::density_ratio && !starts_over()
                        ? tried_update_plans(run_)
                        : plain_update_plans(run_);
    if (!starts_over()) {
      const Abandonable scope(&run_.workers().cancellation());
      review_ = run_.layout().before_carry(run_.survey(true), update_plans_.drift);
    }
    if (starts_over()) update_plans_.drop_all();
    // Each chain's own position may take a call too.
    const std::size_t chains = run_.state().setup.chains;
    const Calls share = run_.calls_left().share(chains) - Calls{1, 0};
    if (share.least() < 0) throw OutOfCalls{};
    // A sample may take two calls, and so may a chain's constants.
    carried_ = update_plans_.keep_within(share.least() / 2 - 1, run_.parts()) *
               static_cast<std::int64_t>(chains);
    const bool spot_check = pursuing_ && update_plans_.keep_any();
    Reply reply = run_.work_through(order::Stage{scales_of(run_.ledgers()),
                                                 update_plans_.ways,
                                                 run_.observer().slice_seconds(),
                                                 spot_check,
                                                 {share.evaluations, share.derivations / 2}},
                                    "reweighting");
    const bool dry = !reply.dry.empty();
    if (spot_check) prepay(std::min(carried_, most_spot_checks));
    rederived_ = reply.rederived;
    // Samples that were drawn for other events may lack a piece of the present ones.
    if (reply.inexact || rederived_ == Rederived::in_events) update_plans_.drop_all();
    gains_ = run_.workers().by_part<Gains>(std::move(reply));
    for (const auto& part : gains_) {
      for (const Gains& chain : part) spent_ += chain.counts;
    }
    if (dry) throw OutOfCalls{};
  }

  /// For what the workers derive at the samples, uncharged.
  void prepay(std::int64_t derivations) {
    if (run_.workers().next().model().charges_derivations()) spent_.derivations += derivations;
  }

  Run& run_;
  bool adds_only_;
  std::size_t revealed_;
  Design design_;
  bool pursuing_;
  bool walls_tried_ = false;
  /// Empty if the next target lets a region back in.
  std::optional<std::vector<Evaluation>> refused_{std::in_place};
  UpdatePlans update_plans_;
  std::optional<CoverPlan> review_;
  Rederived rederived_ = Rederived::the_same;
  std::vector<std::vector<Gains>> gains_;
  /// At most so many samples go on.
  std::int64_t carried_ = 0;
  Counts& spent_ = Account::present().counts();
};

}  // namespace

void carry_samples(Run& run, bool adds_only) {
  Carrying batch(run, adds_only);
  CarryState state;
  try {
    batch.prepare();
    state = batch.account();
  } catch (...) {
    // The run stays with the present target, and these are of the next.
    Counts& spent = Account::present().counts();
    spent = {.evaluations = spent.evaluations, .derivations = spent.derivations};
    throw;
  }
  batch.commit(std::move(state));
}

}  // namespace shingle::engine
