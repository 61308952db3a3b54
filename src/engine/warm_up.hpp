// Warm-up: windows of doubling length, until a part's chains agree and their mixing is measured.
#pragma once

#include <algorithm>
#include <span>

#include "engine/columns.hpp"
#include "engine/messages.hpp"

namespace shingle::engine {

/// A probe notes at most 256 states, evenly spaced.
constexpr std::int64_t trace_stride(std::int64_t probe) {
  return std::max<std::int64_t>(1, probe / 256);
}

/// Sets the part's first window.
void begin_warm_up(PartState& part, std::int64_t tuning_steps, bool bridged);

/// Judges a finished window: the part is then ready, has a longer window, or has a fault.
void review_warm_up(PartState& part, std::span<const Weights> chains, const Columns& columns,
                    std::size_t observations);

}  // namespace shingle::engine
