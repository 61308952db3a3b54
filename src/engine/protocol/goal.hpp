// What the chains of a part are to have done. A chain that has done it does nothing more, so an
// order can be repeated after any interruption.
#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>
#include <vector>

#include "engine/protocol/setup.hpp"

namespace shingle::engine {

/// Later than that of any layer.
inline constexpr std::int64_t no_serial = std::numeric_limits<std::int64_t>::max();

/// The ledger's entry for one block from each chain of a part.
struct Layer {
  std::int64_t serial = 0;
  std::int64_t generation = 0;
  /// Samples in each block, and steps for each sample.
  std::int64_t size = 0;
  std::int64_t thin = 1;
};

/// Steps whose samples are not kept: first some that adapt the kernel, then a probe whose trace
/// shows how it mixes, then a plain burn-in. A finished probe can be doubled under the same id.
struct Window {
  /// Enough to judge mixing by, and it keeps reports short however long the probe.
  static constexpr std::int64_t longest_trace = 256;

  std::int64_t id = 0;
  std::int64_t adapt = 0;
  std::int64_t probe = 0;
  std::int64_t burn = 0;

  [[nodiscard]] std::int64_t steps() const { return adapt + probe + burn; }
  /// The steps between two states of the trace.
  [[nodiscard]] std::int64_t stride() const {
    return std::max<std::int64_t>(1, probe / longest_trace);
  }
};

struct Goal {
  Window window;
  /// Oldest first. Blocks that are not listed are deleted.
  std::vector<Layer> layers = {};
  /// What samples are paired with: fitted to the window with this id, or 0 for none.
  cover::Reference reference = {};
  std::int64_t reference_id = 0;

  /// Blocks with a lower serial are deleted.
  [[nodiscard]] std::int64_t oldest_serial() const {
    return layers.empty() ? no_serial : layers.front().serial;
  }
};

}  // namespace shingle::engine

namespace shingle {

SHINGLE_FIELDS(engine::Layer, serial, generation, size, thin);
SHINGLE_FIELDS(engine::Window, id, adapt, probe, burn);
SHINGLE_FIELDS(engine::Goal, window, layers, reference, reference_id);

}  // namespace shingle
