// What the fitted sampler remembers of the rare events that it pursues.
#pragma once

#include <algorithm>
#include <vector>

#include "engine/protocol/setup.hpp"
#include "math/bijectors/transport_map.hpp"
#include "samplers/rare/route.hpp"

namespace shingle::engine {

/// Of all draws, for the rare events' importance mixtures in equal parts.
inline constexpr double share_of_importance = 0.5;

struct Pursuit {
  LimitState limit_state;
  rare::Route route;
};

struct RareState {
  /// From the normals that the routes are in, to free coordinates.
  fit::TransportMap transport = {};
  /// The log densities some way out along each of its axes, when it was made.
  std::vector<double> landmarks = {};
  std::vector<Pursuit> pursuits = {};

  [[nodiscard]] bool empty() const { return pursuits.empty(); }
  /// Null if the event at this place is not pursued.
  [[nodiscard]] const Pursuit* of(std::size_t event) const {
    const auto found =
        std::ranges::find(pursuits, event, [](auto& p) { return p.limit_state.event; });
    return found == pursuits.end() ? nullptr : &*found;
  }
  [[nodiscard]] std::size_t importances() const {
    return static_cast<std::size_t>(std::ranges::count_if(
        pursuits, [](const Pursuit& each) { return !each.route.importance.empty(); }));
  }
  /// The levels that chains walk, of all events together.
  [[nodiscard]] std::size_t walked_levels() const {
    std::size_t count = 0;
    for (const Pursuit& each : pursuits) count += each.route.walked().size();
    return count;
  }
};

}  // namespace shingle::engine

namespace shingle {

SHINGLE_FIELDS(fit::TransportMap, centre, root, tables);
SHINGLE_FIELDS(rare::Shape, basis, mixture, spread, weight);
SHINGLE_FIELDS(rare::Level, margin, log_probability, step);
SHINGLE_FIELDS(rare::Route, kind, importance, levels, variance);
SHINGLE_FIELDS(engine::Pursuit, limit_state, route);
SHINGLE_FIELDS(engine::RareState, transport, landmarks, pursuits);

}  // namespace shingle
