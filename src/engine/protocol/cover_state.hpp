// What each kind of cover remembers. Only its own unit in engine/layouts reads it.
#pragma once

#include <cstdint>
#include <optional>
#include <variant>
#include <vector>

#include "engine/protocol/setup.hpp"
#include "search/optimiser.hpp"

namespace shingle::engine {

struct Stateless {};

struct TailState {
  /// So far, and mirrored for a lower tail.
  std::vector<double> cuts = {};
  std::int64_t narrowings = 0;
  /// The place of the event to follow, if not the first that has a tail.
  std::optional<std::size_t> event = {};
};

struct Mode {
  kernels::Peak peak;
  /// Its normal approximation, with somewhat heavier tails.
  cover::Reference shape;
  /// Its log mass less its peak's log density: from samples if `weighed`, else from its shape.
  double log_volume = 0;
  bool weighed = false;
  std::int64_t starts = 0;
  /// As in a Hint.
  std::vector<double> scales = {};
  /// Whether its normal approximation holds.
  bool normal = false;
  /// A direction in which the density may never fall; empty if there is none.
  std::vector<double> flat_way = {};
  /// Set once it has proved able to change an estimate, however faint it is.
  bool matters = false;
  /// Set once its chains have failed to converge.
  bool unsettled = false;
};

/// The last search for modes.
struct SearchState {
  std::int64_t starts = 0;
  bool complete = false;
  std::size_t observations = 0;
  std::int64_t generation = 0;
  /// How far the target has moved since, in nats.
  double drift = 0;
};

struct ModesState {
  /// One for each part, and then those too slight to have a part.
  std::vector<Mode> modes;
  SearchState search = {};
  /// Each part's mass and effective size when the bound was last met, by the chains of this epoch.
  std::vector<double> masses = {};
  std::vector<double> sizes = {};
  std::int64_t epoch = 0;
};

/// Stored by position, so a new alternative goes last.
using CoverState = std::variant<Stateless, TailState, ModesState>;

}  // namespace shingle::engine

namespace shingle {

SHINGLE_NO_FIELDS(engine::Stateless);
SHINGLE_FIELDS(engine::TailState, cuts, narrowings, event);
SHINGLE_FIELDS(kernels::Peak, point, log_density, reached);
SHINGLE_FIELDS(engine::Mode, peak, shape, log_volume, weighed, starts, scales, normal, flat_way,
               matters, unsettled);
SHINGLE_FIELDS(engine::SearchState, starts, complete, observations, generation, drift);
SHINGLE_FIELDS(engine::ModesState, modes, search, masses, sizes, epoch);

}  // namespace shingle
