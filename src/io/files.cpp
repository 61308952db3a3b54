#include "io/files.hpp"

#include <fmt/format.h>

#include <array>
#include <cerrno>
#include <cstdio>
#include <memory>
#include <system_error>

#include <shingle/types.hpp>

namespace shingle::io {
namespace {

constexpr std::size_t largest_file = 1'000'000'000;

using File = std::unique_ptr<std::FILE, int (*)(std::FILE*)>;

std::string last_cause() { return std::generic_category().message(errno); }

/// `shown` is the name that the user knows.
void write(const std::filesystem::path& path, const char* mode, std::string_view content,
           const std::filesystem::path& shown) {
  File file(std::fopen(path.c_str(), mode), std::fclose);
  if (!file || std::fwrite(content.data(), 1, content.size(), file.get()) != content.size() ||
      std::fclose(file.release()) != 0) {
    throw std::runtime_error(fmt::format("cannot write {}: {}", shown.string(), last_cause()));
  }
}

}  // namespace

std::string read_file(const std::filesystem::path& path) {
  const auto refuse = [&](std::string_view cause) {
    return InputError(fmt::format("cannot read {}: {}", path.string(), cause));
  };
  const File file(std::fopen(path.c_str(), "rb"), std::fclose);
  if (!file) throw refuse(last_cause());
  std::error_code no_size;  // a pipe has none, and is measured as it is read
  const auto size = std::filesystem::file_size(path, no_size);
  std::string content;
  std::array<char, 65536> chunk{};
  while (const std::size_t count = std::fread(chunk.data(), 1, chunk.size(), file.get())) {
    content.append(chunk.data(), count);
    if ((no_size ? content.size() : size) > largest_file) throw refuse("it is larger than 1 GB");
  }
  if (std::ferror(file.get()) != 0) throw refuse(last_cause());
  return content;
}

DataFile read_data_file(const std::filesystem::path& path) {
  std::string bytes = read_file(path);
  // The file's own name is not resolved: a link that is pointed at each new download is one path.
  const std::filesystem::path full = std::filesystem::absolute(path);
  return {std::filesystem::weakly_canonical(full.parent_path()) / full.filename(),
          std::move(bytes)};
}

void replace_file(const std::filesystem::path& path, std::string_view content) {
  replace_file_by(path, [&](const auto& draft) { write(draft, "wb", content, path); });
}

void replace_file_by(const std::filesystem::path& path,
                     const std::function<void(const std::filesystem::path&)>& write) {
  const std::filesystem::path draft = path.string() + ".new";
  try {
    write(draft);
  } catch (...) {
    std::error_code ignored;
    std::filesystem::remove(draft, ignored);
    throw;
  }
  std::filesystem::rename(draft, path);
}

void append_to_file(const std::filesystem::path& path, std::string_view content) {
  write(path, "ab", content, path);
}

}  // namespace shingle::io
