#pragma once

#include <string>

#include "export/layout.hpp"
#include "models/hidden_path.hpp"

namespace shingle::exports {

/// In the form of a `draws_df` of R's posterior package.
[[nodiscard]] std::string draws_csv(const Draws& draws, const Layout& layout);

[[nodiscard]] std::string path_csv(const models::HiddenPath& path);

}  // namespace shingle::exports
