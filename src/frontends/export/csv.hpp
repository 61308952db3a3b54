#pragma once

#include <string>

#include "base/files.hpp"
#include "frontends/export/layout.hpp"
#include "models/hidden_path.hpp"

namespace shingle::exports {

/// In the form of a `draws_df` of R's posterior package.
void write_draws_csv(const Draws& draws, const Layout& layout, const io::Sink& sink);

[[nodiscard]] std::string path_csv(const models::HiddenPath& path);

/// Whether a file that starts so is one of these.
[[nodiscard]] bool is_own_csv(std::string_view start);

}  // namespace shingle::exports
