// What a run shows of its progress, and when it must stop.
#include <algorithm>
#include <utility>

#include "engine/coordinator/run.hpp"

namespace shingle::engine {

void Run::heartbeat(const char* activity) {
  show_progress(activity);
  if (auto ending = interruption()) throw Interrupted{std::move(*ending)};
}

void Run::warn_of_budget(const std::string& line) {
  if (!std::exchange(warned_of_budget_, true)) observer_.remark(line);
}

void Run::note_ratio(double ratio) {
  ratio_ = ratio;
  double drawing = 0;
  for (const Ledger& ledger : ledgers_)
    drawing += real(ledger.samples()) * ledger.thin * ledger.step_cost;
  const bool last = state_.setup.revealed >= workers_.source().observations();
  const double growth = square(ratio / options_.control.pause_share) - 1;
  outlook_ = {seconds(), workers_.calls_made(),
              last ? std::min(drawing * growth, real(calls_left().least())) : unknown};
}

void Run::show_progress(const char* activity) {
  // Calls that come sooner say too little of the pace.
  constexpr double least_timed_seconds = 0.5;
  activity_ = activity;
  const double timed = seconds() - outlook_.seconds;
  const double made = real(workers_.calls_made() - outlook_.calls_made);
  const bool known = timed > least_timed_seconds && made > 0 && made < outlook_.calls_ahead;
  observer_.progress({activity, state_.setup.generation, state_.setup.revealed,
                      workers_.source().observations(), calls_before_ + workers_.calls_made(),
                      ratio_, known ? timed * (outlook_.calls_ahead / made - 1) : unknown});
}

std::optional<Ending> Run::interruption() const {
  if (workers_.signalled()) return Ending{Status::stopped, {cause::Signal{}}};
  if (overspent_) return Ending{Status::stopped, {cause::OutOfSteps{}}};
  if (seconds() < options_.max_seconds.value_or(infinity)) return {};
  return Ending{Status::stopped, {cause::OutOfTime{}}};
}

}  // namespace shingle::engine
