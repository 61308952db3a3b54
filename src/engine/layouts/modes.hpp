// A part for each mode, kept fit as the target changes.
#pragma once

#include <memory>

#include "engine/layouts/layout.hpp"

namespace shingle::engine {

[[nodiscard]] std::unique_ptr<const Layout> modes_layout(const Options& options);

}  // namespace shingle::engine
