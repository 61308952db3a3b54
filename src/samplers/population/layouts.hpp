// The covers under the fitted sampler. It keeps one part, since its proposal
// spans the modes, and gains an importance mixture for each rare event.
#pragma once

#include <memory>

#include "engine/layouts/layout.hpp"
#include "samplers/population/state.hpp"

namespace shingle::engine {

[[nodiscard]] std::unique_ptr<const Layout> fitted_automatic_layout(const FitState& fit);
[[nodiscard]] std::unique_ptr<const Layout> temperature_layout(const FitState& fit);
[[nodiscard]] std::unique_ptr<const Layout> fitted_tail_layout(const FitState& fit);

}  // namespace shingle::engine
