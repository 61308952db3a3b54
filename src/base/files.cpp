#include "base/files.hpp"

#include <fmt/format.h>

#include <array>
#include <boost/uuid/name_generator_sha1.hpp>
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

void write_pieces(const std::filesystem::path& path, const char* mode,
                  const std::filesystem::path& shown, const Writer& write) {
  const auto require = [&](bool done) {
    if (!done)
      throw std::runtime_error(fmt::format("cannot write {}: {}", shown.string(), last_cause()));
  };
  File file(std::fopen(path.c_str(), mode), std::fclose);
  require(file != nullptr);
  write([&](std::string_view piece) {
    require(piece.empty() ||
            std::fwrite(piece.data(), 1, piece.size(), file.get()) == piece.size());
  });
  require(std::fclose(file.release()) == 0);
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

std::string start_of(const std::filesystem::path& path) {
  std::error_code absent;
  if (!std::filesystem::is_regular_file(path, absent)) return {};
  const File file(std::fopen(path.c_str(), "rb"), std::fclose);
  std::string start(1024, 0);
  start.resize(file ? std::fread(start.data(), 1, start.size(), file.get()) : 0);
  return start;
}

bool has_content(const std::filesystem::path& path, std::string_view content) {
  std::error_code absent;
  return std::filesystem::file_size(path, absent) == content.size() &&
         content.size() <= largest_file && read_file(path) == content;
}

bool is_on_disk(const std::string& path) {
  std::error_code absent;
  return path.starts_with('/') && !path.starts_with("/dev/std") && !path.starts_with("/proc/") &&
         std::filesystem::is_regular_file(path, absent);
}

DataFile read_data_file(const std::filesystem::path& path) {
  std::string bytes = read_file(path);
  // The file's own name is not resolved: a link that is pointed at each new download is one path.
  const std::filesystem::path full = std::filesystem::absolute(path);
  return {std::filesystem::weakly_canonical(full.parent_path()) / full.filename(),
          std::move(bytes)};
}

void replace_file(const std::filesystem::path& path, std::string_view content) {
  replace_file_from(path, [&](const Sink& sink) { sink(content); });
}

void replace_file_from(const std::filesystem::path& path, const Writer& write) {
  const std::filesystem::path draft =
      path.parent_path() / ("." + path.filename().string() + ".shingle-draft");
  try {
    write_file(draft, path, write);
  } catch (...) {
    std::error_code ignored;
    std::filesystem::remove(draft, ignored);
    throw;
  }
  std::filesystem::rename(draft, path);
}

void write_file(const std::filesystem::path& path, const std::filesystem::path& shown,
                const Writer& write) {
  write_pieces(path, "wb", shown, write);
}

void append_to_file(const std::filesystem::path& path, const Writer& write) {
  write_pieces(path, "ab", path, write);
}

std::filesystem::path new_folder(const std::filesystem::path& parent, std::string_view prefix) {
  std::string name = parent / fmt::format("{}XXXXXX", prefix);
  if (mkdtemp(name.data()) == nullptr)
    throw std::system_error(errno, std::generic_category(), "cannot write to " + parent.string());
  return name;
}

std::string digest_of(std::string_view bytes) {
  // SHA-1, as RFC 4122 cuts it down.
  const boost::uuids::name_generator_sha1 hash(boost::uuids::ns::oid());
  return fmt::format("{:02x}", fmt::join(hash(bytes.data(), bytes.size()), ""));
}

}  // namespace shingle::io
