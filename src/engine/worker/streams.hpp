#pragma once

#include <cstddef>
#include <cstdint>

#include <shingle/rng.hpp>

#include "engine/protocol/setup.hpp"

namespace shingle::engine {

/// The values are part of the stored format: they key the random streams.
enum class Purpose : std::uint8_t {
  chain = 0,
  start = 1,
  derive = 2,
  transit = 3,
  trace = 4,
  search = 5,
  bridge = 6,
  shape = 7,
  excursion = 8,
  fit = 9,
  candidates = 10,
  point = 11,
  rare = 12,
  trial = 13,
  evidence = 14,
  model_probe = 15,
  landmark = 16,
  sketch = 17,
  audit = 18,
  stand_in = 19
};

/// The stream for one job on one chain. Work on a block has a stream of its own, keyed by the block
/// (`item`) and the target, so that it gives the same bits whenever and wherever it is done.
[[nodiscard]] Rng stream(const Setup& setup, Purpose purpose, std::size_t chain,
                         std::int64_t item = 0);

}  // namespace shingle::engine
