// What the emulating sampler remembers of the present target.
#pragma once

#include "samplers/stand_in/climbs.hpp"
#include "samplers/stand_in/correction.hpp"
#include "samplers/stand_in/events.hpp"
#include "samplers/stand_in/posterior.hpp"

namespace shingle::engine {

struct StandInState {
  std::int64_t generation = -1;
  /// They key the random streams.
  std::int64_t rounds = 0;
  /// Its calls in all, and those of the search.
  std::int64_t calls = 0;
  std::int64_t search_calls = 0;
  /// The latest rounds in a row whose points cost no call, as where a prior is zero.
  std::int64_t idle_rounds = 0;
  /// The budget that the search was last planned for.
  double search_budget = 0;
  /// The next round's calls, of which at most one kind is due. They are settled beforehand, so that
  /// a round that a budget cuts short asks the same under the next. The hints are such as the last
  /// target's peaks.
  std::vector<fit::Peak> hints = {};
  std::size_t draws_due = 0;
  bool climbs_due = false;
  std::vector<fit::Trial> trials_due = {};

  fit::Climbs climbs = {};

  /// For each of a simulator's outputs, whether it has always been positive.
  std::vector<char> positive = {};

  /// Set once the model's approximation has misled a search.
  bool unaided = false;
  /// The second is for a model whose density is cheap.
  fit::PosteriorStandIn posterior = {};
  std::optional<EventStandIn> events = {};
  /// It has been fitted to so many of them, and the rest are fresh.
  std::vector<fit::Trial> trials = {};
  std::size_t fitted = 0;
  /// Its samples have shown that it needs more fresh ones than this.
  std::size_t too_few = 0;

  /// Set once the fresh calls suffice, with the names of the estimates that it is for.
  std::optional<fit::Correction> correction = {};
  std::vector<std::string> corrected = {};
  /// The layers from this serial on are yet to be drawn.
  std::int64_t next_serial = 0;

  /// Blind draws come first, since they show what a simulator's outputs are like.
  [[nodiscard]] bool follows_hints() const {
    return !hints.empty() && (!climbs.points.empty() || !climbs.peaks.empty());
  }
  [[nodiscard]] std::span<const fit::Trial> fresh() const {
    return std::span(trials).subspan(fitted);
  }
};

}  // namespace shingle::engine

namespace shingle {
SHINGLE_FIELDS(engine::StandInState, generation, rounds, calls, search_calls, idle_rounds,
               search_budget, hints, draws_due, climbs_due, trials_due, climbs, positive, unaided,
               posterior, events, trials, fitted, too_few, correction, corrected, next_serial);
}  // namespace shingle
