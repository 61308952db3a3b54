// The automatic and the tail cover under the fitted sampler. It keeps one part, since its proposal
// spans the modes, and gains a blend for each rare event.
#pragma once

#include <memory>

#include "engine/covers/cover.hpp"

namespace shingle::engine {

[[nodiscard]] std::unique_ptr<const Layout> fitted_automatic_layout(const Options& options);
[[nodiscard]] std::unique_ptr<const Layout> fitted_tail_layout(const Options& options);

}  // namespace shingle::engine
