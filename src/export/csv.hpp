#pragma once

#include <string>

#include "export/layout.hpp"

namespace shingle::exports {

/// In the form of a `draws_df` of R's posterior package.
[[nodiscard]] std::string draws_csv(const Draws& draws, const Layout& layout);

}  // namespace shingle::exports
