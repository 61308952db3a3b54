// What the fitted sampler remembers of the rare events that it pursues.
#pragma once

#include <algorithm>
#include <vector>

#include "engine/protocol/setup.hpp"
#include "fit/frame.hpp"
#include "rare/route.hpp"

namespace shingle::engine {

struct Pursuit {
  Gauge gauge;
  rare::Route route;
};

struct RareState {
  /// From the normals that the routes are in, to free coordinates.
  fit::Frame frame = {};
  /// The log densities some way out along each of its axes, when it was made.
  std::vector<double> landmarks = {};
  std::vector<Pursuit> pursuits = {};

  [[nodiscard]] bool empty() const { return pursuits.empty(); }
  /// Null if the event at this place is not pursued.
  [[nodiscard]] const Pursuit* of(std::size_t event) const {
    const auto found = std::ranges::find(pursuits, event, [](auto& p) { return p.gauge.event; });
    return found == pursuits.end() ? nullptr : &*found;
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

SHINGLE_FIELDS(fit::Frame, centre, root, tables);
SHINGLE_FIELDS(rare::Shape, basis, mixture, spread, weight);
SHINGLE_FIELDS(rare::Level, score, log_probability, step);
SHINGLE_FIELDS(rare::Route, kind, blend, levels, variance);
SHINGLE_FIELDS(engine::Pursuit, gauge, route);
SHINGLE_FIELDS(engine::RareState, frame, landmarks, pursuits);

}  // namespace shingle
