// What a stored run can be turned into. Neither needs the model.
#pragma once

#include <filesystem>
#include <string>

namespace shingle::exports {

/// Returns the page's path.
std::filesystem::path write_report(const std::filesystem::path& folder);

/// As CSV or netCDF, by the file's ending. Returns a line that says what was written.
std::string write_draws(const std::filesystem::path& folder, const std::filesystem::path& file,
                        bool weighted);

}  // namespace shingle::exports
