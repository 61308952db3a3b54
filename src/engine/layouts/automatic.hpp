// One part, until separated modes or a rare event call for another kind of cover.
#pragma once

#include <memory>

#include "engine/layouts/layout.hpp"

namespace shingle::engine {

[[nodiscard]] std::unique_ptr<const Layout> automatic_layout(const Options& options);

}  // namespace shingle::engine
