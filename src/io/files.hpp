// Reading and writing whole files.
#pragma once

#include <filesystem>
#include <functional>
#include <string>
#include <string_view>

#include <shingle/inputs.hpp>

namespace shingle::io {

/// A file that cannot be read, or is over 1 GB, is an InputError.
[[nodiscard]] std::string read_file(const std::filesystem::path& path);

/// Its first kilobyte; empty if it cannot be read.
[[nodiscard]] std::string start_of(const std::filesystem::path& path);

[[nodiscard]] bool has_content(const std::filesystem::path& path, std::string_view content);

/// Under its absolute path, by which a later update knows it again.
[[nodiscard]] DataFile read_data_file(const std::filesystem::path& path);

/// Readers see the old content or the new, never a mixture.
void replace_file(const std::filesystem::path& path, std::string_view content);

/// The same for content that `write` hands over piece by piece.
using Sink = std::function<void(std::string_view)>;
void replace_file_from(const std::filesystem::path& path,
                       const std::function<void(const Sink&)>& write);

/// The same for a file that `write` makes, under the name that it is given.
void replace_file_by(const std::filesystem::path& path,
                     const std::function<void(const std::filesystem::path&)>& write);

/// Throws, with the system's cause, if no more can be written to the draft of that file.
void check_room(const std::filesystem::path& draft, const std::filesystem::path& path);

void append_to_file(const std::filesystem::path& path, std::string_view content);

}  // namespace shingle::io
