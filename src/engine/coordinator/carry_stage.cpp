#include "engine/control/warm_up.hpp"
#include "engine/coordinator/stages.hpp"
#include "engine/target/replay.hpp"

namespace shingle::engine {

void carry(Run& run) {
  Workers& workers = run.workers();
  const std::size_t revealed =
      next_revealed(workers.source(), run.options().replay, run.state().setup.revealed);
  const bool fitted = run.state().setup.fitted();
  const bool pursuing = !run.state().fit.rare.empty();
  const Reply staged = run.work_through(
      order::Stage{revealed, scales_of(run.ledgers()), run.observer().slice_seconds(),
                   fitted && run.options().evidence, pursuing},
      "reweighting");

  // Nothing from here on can be interrupted, so a checkpoint always holds one whole target.
  run.next_target(revealed);
  if (staged.resized && run.situation().fits_references) {
    run.begin_cover();  // its references and cells belong to the old space
    return;
  }
  // Samples that were drawn for other events may lack a piece of the present ones.
  const bool kept = !staged.inexact && staged.rederived != Rederived::in_events;
  workers.command(order::Commit{kept, pursuing && staged.rederived == Rederived::the_same});
  if (fitted && !run.may_fit()) {
    run.begin_cover();
    return;
  }
  if (fitted && (staged.resized || !kept))
    run.follow(FitState{.next_serial = run.parts()[0].next_serial}, {});
  run.layout().check(run.target(), run.weighing().needs_overlaps());
  const Carried carried{.samples_kept = kept, .same_dimension = !staged.resized};
  const Situation now = run.situation();
  std::vector<PartState> parts = run.parts();
  for (std::size_t k = 0; k < parts.size(); ++k)
    parts[k] = on_new_target(std::move(parts[k]), now.ledgers[k], carried, now);
  run.follow(std::move(parts));
}

}  // namespace shingle::engine
