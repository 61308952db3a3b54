// The tail cover of plain chains: windows that step out to a rare event, each placed by a pilot run
// beyond the last.
#pragma once

#include <memory>

#include "engine/layouts/layout.hpp"

namespace shingle::engine {

[[nodiscard]] std::unique_ptr<const Layout> tail_layout(const Options& options);

}  // namespace shingle::engine
