// What every worker needs to make its chains.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include <shingle/options.hpp>

#include "base/fields.hpp"
#include "cover/grid.hpp"
#include "math/mixtures/student.hpp"
#include "model/estimands.hpp"
#include "search/hint.hpp"

namespace shingle::engine {

/// The variable that numbers a point's cell, from 1. No model can have this name by chance.
inline constexpr const char* cell_variable = "(mode)";

/// The geometry of a cover, whatever laid it: a part is one interval from each axis.
struct Partition {
  std::vector<Axis> axes = {};
  /// A point's cell is the likeliest of these, in unconstrained coordinates.
  std::vector<cover::Reference> cells = {};
  /// Further parts, which refine the cover. They are not reported.
  std::vector<cover::Box> added = {};
};

/// Enough for R-hat to notice a stray chain, and for a laptop's cores.
inline constexpr std::size_t default_chains = 8;

/// Each part of a cover has two chains, so that they can be compared.
constexpr std::size_t least_chains(std::size_t parts) { return parts == 1 ? 1 : 2 * parts; }

/// Dealt evenly, the chains of part k are those from first_chain(k) up to first_chain(k + 1).
constexpr std::size_t first_chain(std::size_t part, std::size_t chains, std::size_t parts) {
  return (part * chains + parts - 1) / parts;
}

constexpr std::size_t part_of_chain(std::size_t chain, std::size_t chains, std::size_t parts) {
  return chain * parts / chains;
}

struct Setup {
  std::uint64_t seed = 0;
  std::string kernel;
  /// 0 to let warm-up choose.
  std::int64_t particles = 0;
  std::vector<std::string> events;
  /// Empty, or the range of starting points.
  std::vector<Interval> init;
  Partition partition;
  /// One sample in so many is paired with a draw from its part's reference; 0 for none.
  std::size_t pair_every = 0;
  std::size_t chains = 0;
  /// Each part's first chain, if they are not dealt evenly.
  std::vector<std::size_t> firsts;
  /// Counts the covers tried; each has chains with streams of their own.
  std::int64_t epoch = 0;
  /// The number of the target, from 0, and the observations that it has seen.
  std::int64_t generation = 0;
  std::size_t revealed = 0;
  std::vector<std::string> watch;
  std::vector<std::string> ignore;

  [[nodiscard]] Questions questions() const { return {events, watch, ignore}; }

  [[nodiscard]] std::size_t part_of(std::size_t chain, std::size_t parts) const {
    if (firsts.empty()) return part_of_chain(chain, chains, parts);
    return static_cast<std::size_t>(std::ranges::upper_bound(firsts, chain) - firsts.begin()) - 1;
  }

  [[nodiscard]] std::size_t first_of(std::size_t part, std::size_t parts) const {
    if (firsts.empty()) return first_chain(part, chains, parts);
    return part < parts ? firsts[part] : chains;
  }

  [[nodiscard]] std::size_t chains_in(std::size_t part, std::size_t parts) const {
    return first_of(part + 1, parts) - first_of(part, parts);
  }
};

}  // namespace shingle::engine

namespace shingle {

SHINGLE_FIELDS(Interval, lower, upper);
SHINGLE_FIELDS(Axis, name, intervals);
SHINGLE_FIELDS(cover::Reference, centre, root, degrees, log_peak, periods);
SHINGLE_FIELDS(kernels::Hint, scales, root, centre);
SHINGLE_FIELDS(LimitState, event, scales);
SHINGLE_FIELDS(engine::Partition, axes, cells, added);
SHINGLE_FIELDS(engine::Setup, seed, kernel, particles, events, init, partition, pair_every, chains,
               firsts, epoch, generation, revealed, watch, ignore);

}  // namespace shingle
