#include <algorithm>

#include "carry/trial.hpp"
#include "engine/control/predictive.hpp"
#include "engine/control/warm_up.hpp"
#include "engine/coordinator/assess.hpp"
#include "engine/coordinator/evidence.hpp"
#include "engine/coordinator/landmarks.hpp"
#include "engine/coordinator/passages.hpp"
#include "engine/coordinator/stages.hpp"
#include "engine/target/replay.hpp"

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
        fitted_(run.state().setup.fitted()),
        pursuing_(!run.state().fit.rare.empty()) {}

  void prepare() {
    // Pairing needs each sample's new density anyway, which then gives its weight for nothing.
    cross(run_.state().setup.pair_every == 1);
    if (kind() == Change::Kind::reweight && passages_.keep_any() &&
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
    CarryState next{way(), run_.counts().evaluations, 0, passages_.parts, {}, state.carry.sum};
    if (!state.carry.predictive) next.sum = {};
    const std::size_t parts = run_.parts().size();
    const bool by_gains =
        settled && passages_.keep_any() && (parts == 1 || state.setup.pair_every == 0);
    if (const auto gain = by_gains ? mean_gain(run_.target().grid(), gains_) : std::nullopt) {
      next = with_gain(std::move(next), *gain, parts, state.setup.epoch);
    } else if (settled) {
      next.last_evidence = evidence_of(run_, spent_);
    }
    next.calls = spent_.evaluations + staged_calls_ + (review_ ? review_->spent.evaluations : 0);
    return next;
  }

  void commit(CarryState state) {
    const bool kept = passages_.keep_any();
    const bool lays_again = resized() && run_.situation().fits_references;
    const bool other_space = resized();
    run_.next_target(revealed_);
    spent_.bad.refused = refused_.value_or(std::vector<kernels::Evaluation>());
    run_.follow(std::move(state), spent_);
    // Its references and cells belong to the old space, and no search has been past the old walls.
    if (lays_again || !refused_) return run_.begin_cover();
    run_.workers().command(
        order::Commit{kept, pursuing_ && rederived_ == Rederived::the_same, passages_.hints});
    if (fitted_ && !run_.may_fit()) return run_.begin_cover();
    if (fitted_ && (other_space || run_.state().carry.way == Way::afresh))
      run_.follow(FitState{.next_serial = run_.parts()[0].next_serial}, {});
    run_.layout().check(run_.target(), run_.weighing().needs_overlaps());
    const Situation now = run_.situation();
    std::vector<PartState> parts = run_.parts();
    for (std::size_t k = 0; k < parts.size(); ++k) {
      const Carried carried{passages_.ways[k].first_serial,
                            !other_space && passages_.hints[k].scales.empty(),
                            passages_.ways[k].thin};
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
    return kind() == Change::Kind::restart || (resized() && run_.situation().fits_references) ||
           !refused_ || (review_ && review_->parts);
  }

  [[nodiscard]] Way way() const {
    if (!passages_.keep_any())
      return fitted_ && !pursuing_ && !starts_over() && !resized() ? Way::temper : Way::afresh;
    Way dearest = kind() == Change::Kind::transit ? Way::transit : Way::reweight;
    for (const Passage& passage : passages_.ways) {
      if (!passage.map.places.empty()) dearest = Way::move;
    }
    return dearest;
  }

  void cross(bool by_density) {
    // The ratio of two noisy densities is no unbiased weight.
    run_.workers().command(order::Meet{revealed_, by_density, run_.state().noise > 0});
    // A transit answers for its own support.
    const bool by_weight =
        kind() == Change::Kind::reweight || kind() == Change::Kind::density_ratio;
    if (by_weight && !std::exchange(walls_tried_, true)) refused_ = still_refused(run_, spent_);
    passages_ = kind() == Change::Kind::density_ratio && !starts_over()
                    ? tried_passages(run_, spent_)
                    : plain_passages(run_);
    if (!starts_over()) {
      if (review_) spent_ += review_->spent;
      const Abandonable scope(&run_.workers().patience());
      review_ = run_.layout().before_carry(run_.survey(true), passages_.drift);
    }
    if (starts_over()) passages_.drop_all();
    Reply reply = run_.work_through(
        order::Stage{scales_of(run_.ledgers()), passages_.ways, run_.observer().slice_seconds(),
                     pursuing_ && passages_.keep_any()},
        "reweighting");
    rederived_ = reply.rederived;
    // Samples that were drawn for other events may lack a piece of the present ones.
    if (reply.inexact || rederived_ == Rederived::in_events) passages_.drop_all();
    gains_ = run_.workers().by_part<Gains>(std::move(reply));
    staged_calls_ = 0;
    for (const auto& chains : gains_) {
      for (const Gains& chain : chains) staged_calls_ += chain.evaluations;
    }
  }

  Run& run_;
  bool adds_only_;
  std::size_t revealed_;
  bool fitted_;
  bool pursuing_;
  bool walls_tried_ = false;
  /// Empty if the next target lets a region back in.
  std::optional<std::vector<kernels::Evaluation>> refused_{std::in_place};
  Passages passages_;
  std::optional<CoverPlan> review_;
  Rederived rederived_ = Rederived::the_same;
  std::vector<std::vector<Gains>> gains_;
  Counts spent_;
  std::int64_t staged_calls_ = 0;
};

}  // namespace

void carry_samples(Run& run, bool adds_only) {
  Carrying batch(run, adds_only);
  batch.prepare();
  batch.commit(batch.account());
}

}  // namespace shingle::engine
