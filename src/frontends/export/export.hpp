// What a stored run can be turned into. None of it needs the user's model.
#pragma once

#include <filesystem>
#include <string>

#include <shingle/result.hpp>

namespace shingle::exports {

/// It has none if the last command was killed or is still at work.
[[nodiscard]] Result read_with_draws(const std::filesystem::path& folder);

/// Which file of the same name may be replaced. One that the run reads its data from is never its
/// own.
enum class Replace { own, any };

/// Returns the page's path.
std::filesystem::path write_report(const std::filesystem::path& folder, Replace replace);

/// As CSV or netCDF, by the file's ending. Returns a line that says what was written.
std::string write_draws(const std::filesystem::path& folder, const std::filesystem::path& file,
                        bool weighted, Replace replace);

/// A built-in model's hidden path, as CSV.
std::string write_path(const std::filesystem::path& folder, const std::filesystem::path& file,
                       Replace replace);

}  // namespace shingle::exports
