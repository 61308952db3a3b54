#pragma once

#include "store/store.hpp"

namespace shingle::store {

/// Shows `read` one whole checkpoint, and writes nothing in the run's folder. Where locks do not
/// keep a writer out, `read` may have to be called again.
void read_stored(const std::filesystem::path& path, const std::function<void(const Store&)>& read);

}  // namespace shingle::store
