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

/// Whether a stored run's file can be read again. One that was given in memory has a bare name, and
/// what came through a pipe or standard input is gone.
[[nodiscard]] bool is_on_disk(const std::string& path);

/// Under its absolute path, by which a later update knows it again.
[[nodiscard]] DataFile read_data_file(const std::filesystem::path& path);

/// Readers see the old content or the new, never a mixture.
void replace_file(const std::filesystem::path& path, std::string_view content);

/// The same for content that `write` hands over piece by piece.
using Sink = std::function<void(std::string_view)>;
using Writer = std::function<void(const Sink&)>;
void replace_file_from(const std::filesystem::path& path, const Writer& write);

/// In place. `shown` is the name that the user knows it by.
void write_file(const std::filesystem::path& path, const std::filesystem::path& shown,
                const Writer& write);

void append_to_file(const std::filesystem::path& path, const Writer& write);

/// With a name of its own, and for this user alone.
[[nodiscard]] std::filesystem::path new_folder(const std::filesystem::path& parent,
                                               std::string_view prefix);

/// In hexadecimal, and the same on any machine.
[[nodiscard]] std::string digest_of(std::string_view bytes);

}  // namespace shingle::io
