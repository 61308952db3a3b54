// What the rules are told of a run, beside the state that they decide on.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include <shingle/options.hpp>

#include "engine/rules/ledger.hpp"
#include "math/stats/numeric.hpp"

namespace shingle::engine {

struct Situation {
  /// One for each part.
  std::span<const Ledger> ledgers = {};
  /// The user's settings.
  Control control = {};
  std::optional<std::int64_t> thin = {};
  std::optional<std::int64_t> burn_in = {};
  /// Empty if there is no budget.
  std::optional<std::int64_t> steps_left = {};

  std::int64_t generation = 0;
  std::size_t observations = 0;
  /// What one sample takes in memory.
  double sample_bytes = 1;
  /// Whether each warm-up must end in a reference density for its part.
  bool fits_references = false;
  /// Whether the chains were dealt to the parts by this target's needs.
  bool dealt_by_need = false;
  /// As in kernels::General: whether chains warm up by steps of their own, and the samples in one.
  bool own_steps = true;
  std::int64_t group = 1;
  /// For each part, or none: an added part that holds all of it, and so could sample in its place.
  std::vector<std::optional<std::size_t>> deputies = {};

  [[nodiscard]] std::int64_t budget() const { return steps_left.value_or(ceiling(infinity)); }
};

}  // namespace shingle::engine
