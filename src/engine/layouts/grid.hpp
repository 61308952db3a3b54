// Parts whose intervals the user gave. With none, the one part is the whole space.
#pragma once

#include <memory>

#include "engine/layouts/layout.hpp"

namespace shingle::engine {

[[nodiscard]] std::unique_ptr<const Layout> grid_layout(const Options& options);

}  // namespace shingle::engine
