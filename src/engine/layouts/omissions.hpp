// What the modes that have no samples, or unchecked ones, could change: each moves a mean by its
// mass times its distance.
#pragma once

#include <span>
#include <vector>

#include "engine/layouts/layout.hpp"

namespace shingle::engine {

/// For each estimate, the most that they move it together. The first of the `modes` are the parts'.
[[nodiscard]] ByEstimate omitted_by(const Survey& now, std::span<const Mode> modes,
                                    const Assessment& found);

/// If that is a real share of some bound, marks those to blame as mattering, and says so.
bool wake_omitted(const Survey& now, std::span<Mode> modes, const Assessment& found,
                  const ErrorRatios& errors);

}  // namespace shingle::engine
