// How to sample one rare event, as values that can be stored.
#pragma once

#include "samplers/rare/shape.hpp"

namespace shingle::rare {

struct Level {
  double margin = 0;
  double log_probability = 0;
  /// Of the Crank-Nicolson moves that suit it.
  double step = 1;
};

struct Route {
  /// Stored by value.
  enum class Kind {
    /// The importance mixture's draws weigh the event.
    draws,
    /// No importance mixture fits well enough, so chains must walk the levels.
    levels,
    /// Neither would do, since only wide draws reached it.
    astray,
    unreached
  };

  Kind kind = Kind::unreached;
  ImportanceMixture importance = {};
  /// Falling, and with rough probabilities. Unless the event was not reached, the last is the
  /// event.
  std::vector<Level> levels = {};
  /// Of one draw's weight in the event, over its squared mean.
  double variance = 0;

  [[nodiscard]] bool weighs() const { return kind == Kind::draws || kind == Kind::levels; }
  [[nodiscard]] std::span<const Level> walked() const {
    return kind == Kind::levels ? levels : std::span<const Level>();
  }
};

}  // namespace shingle::rare
