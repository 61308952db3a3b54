#pragma once

#include <filesystem>

#include "frontends/export/layout.hpp"

namespace shingle::exports {

/// As ArviZ's InferenceData. Names such as x[2,3] that fill a grid become one array with
/// coordinates.
void write_netcdf(const std::filesystem::path& path, const Result& result, const Layout& layout);

/// Whether write_netcdf() made this file.
[[nodiscard]] bool is_own_netcdf(const std::filesystem::path& path);

}  // namespace shingle::exports
