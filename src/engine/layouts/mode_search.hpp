// The search for modes: optimisations from dispersed starts, spread over the ranks.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "engine/layouts/layout.hpp"

namespace shingle::engine {

enum class Depth {
  /// Only the earlier modes are optimised again.
  known_only,
  /// A few starts, on a target that has changed.
  review,
  /// A share of what sampling will cost.
  initialisation,
  /// Until every mode that matters has been found several times, and no new one for a long while.
  thorough
};

/// Where an optimisation first found the slope gentle, and the mode that it went on to, if any.
struct Approach {
  std::vector<double> point;
  std::optional<std::size_t> mode;
};

struct Found {
  /// The heaviest first. There may be none.
  std::vector<Mode> modes;
  /// In the order of the optimisations. Those that led to a negligible peak are left out.
  std::vector<Approach> approaches;
  std::int64_t starts = 0;
  bool complete = false;
  /// Whether the heaviest is not the first of the earlier modes, if there were any.
  bool new_leader = false;
};

/// The `earlier` modes are optimised again first.
[[nodiscard]] Found search(const Survey& now, std::span<const Mode> earlier, Depth depth);

/// Whether the target has changed enough for a new mode. It adds the last change to the state.
[[nodiscard]] bool search_is_due(const Survey& now, ModesState& state);

/// What a new cover keeps of the last one: the modes that have this target's coordinates.
[[nodiscard]] ModesState modes_that_fit(const Target& target, const CoverState& before);

/// The state of a cover with one part, with what search_is_due() needs of a target that is met.
[[nodiscard]] ModesState with_one_part_met(const Survey& now);

}  // namespace shingle::engine
