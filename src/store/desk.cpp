#include "store/desk.hpp"

#include <system_error>
#include <vector>

#include "base/files.hpp"

namespace shingle::store {
namespace {

constexpr std::string_view desk_prefix = ".shingle-writer-";

void take_away(const std::filesystem::path& desk) {
  // A file that is still open can keep a folder from being removed, but not from being renamed.
  const std::filesystem::path taken = std::filesystem::path(desk).replace_extension("old");
  std::error_code failure;
  std::filesystem::rename(desk, taken, failure);
  if (failure && failure != std::errc::no_such_file_or_directory)
    throw std::system_error(failure, "cannot remove " + desk.string());
  std::filesystem::remove_all(taken, failure);
}

}  // namespace

Desk::Desk(const std::filesystem::path& folder, std::function<void()> confirm)
    : path_(io::new_folder(folder, desk_prefix)), confirm_(std::move(confirm)) {
  std::vector<std::filesystem::path> others;
  for (const auto& entry : std::filesystem::directory_iterator(folder)) {
    if (entry.path() != path_ && entry.path().filename().string().starts_with(desk_prefix))
      others.push_back(entry.path());
  }
  // If the run is still ours now, those are all earlier writers', and any later one will see ours.
  confirm_();
  for (const std::filesystem::path& other : others) take_away(other);
}

Desk::~Desk() {
  std::error_code ignored;
  std::filesystem::remove_all(path_, ignored);
}

void Desk::replace(const std::filesystem::path& file, std::string_view content) const {
  replace_by(file, [&](const std::filesystem::path& draft) {
    io::write_file(draft, file, [&](const io::Sink& sink) { sink(content); });
  });
}

void Desk::replace_by(const std::filesystem::path& file,
                      const std::function<void(const std::filesystem::path&)>& write) const try {
  const std::filesystem::path draft = path_ / file.filename();
  write(draft);
  std::filesystem::rename(draft, file);
} catch (const std::runtime_error&) {
  confirm_();
  throw;
}

void Desk::remove(const std::filesystem::path& file) const {
  const std::filesystem::path removed = path_ / "removed";
  std::error_code failure;
  std::filesystem::rename(file, removed, failure);
  if (!failure) return static_cast<void>(std::filesystem::remove(removed, failure));
  confirm_();
  if (failure != std::errc::no_such_file_or_directory)
    throw std::system_error(failure, "cannot remove " + file.string());
}

void Desk::detach(const std::filesystem::path& file) const {
  if (!std::filesystem::exists(file)) return;
  replace_by(file, [&](const std::filesystem::path& draft) {
    std::filesystem::copy_file(file, draft, std::filesystem::copy_options::overwrite_existing);
  });
}

void Desk::append(const std::filesystem::path& file, std::string_view content) const {
  io::append_to_file(file, [&](const io::Sink& sink) {
    // The file is open by now, so a writer who takes over after this detaches it from us.
    confirm_();
    sink(content);
  });
}

}  // namespace shingle::store
