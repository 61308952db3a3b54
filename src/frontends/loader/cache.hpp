// A folder of things that are slow to make, which several jobs may fill at once.
#pragma once

#include <filesystem>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

namespace shingle::loader {

/// $SHINGLE_CACHE_DIR, or shingle in $XDG_CACHE_HOME or ~/.cache.
[[nodiscard]] std::filesystem::path cache_folder();

/// Sixteen hexadecimal digits that depend on every piece, and are the same on every machine.
[[nodiscard]] std::string cache_key(const std::vector<std::string_view>& pieces);

/// Unless `entry` exists, calls `make` with an empty folder, and moves the file that it returns
/// there. Other processes wait for the first; where locks fail they repeat its work, harmlessly.
void fill_cache(const std::filesystem::path& entry,
                const std::function<std::filesystem::path(const std::filesystem::path&)>& make);

}  // namespace shingle::loader
