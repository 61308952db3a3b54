// Parts of about equal mass, cut at the quantiles of a pilot run.
#pragma once

#include <memory>

#include "engine/layouts/layout.hpp"

namespace shingle::engine {

[[nodiscard]] std::unique_ptr<const Layout> quantile_layout(const Options& options);

}  // namespace shingle::engine
