#include "frontends/loader/cache.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/file.h>
#include <unistd.h>

#include <cerrno>
#include <chrono>
#include <cstdlib>

#include <shingle/types.hpp>

#include "base/files.hpp"
#include "frontends/loader/process.hpp"

namespace shingle::loader {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view draft_prefix = "draft-";

/// The turn to make an entry, and a folder to make it in.
class Draft {
 public:
  explicit Draft(const fs::path& entry) {
    try {
      fs::create_directories(entry.parent_path());
      folder_ = io::new_folder(entry.parent_path(), draft_prefix);
    } catch (const std::system_error& error) {
      throw InputError(
          fmt::format("cannot write to the cache {}: {}. Set SHINGLE_CACHE_DIR to another folder",
                      entry.parent_path().string(), error.code().message()));
    }
    lock_ = open((entry.string() + ".lock").c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0666);
    if (lock_ >= 0) TEMP_FAILURE_RETRY(flock(lock_, LOCK_EX));
  }
  Draft(const Draft&) = delete;
  Draft& operator=(const Draft&) = delete;

  ~Draft() {
    if (lock_ >= 0) close(lock_);
    std::error_code ignored;
    fs::remove_all(folder_, ignored);
  }

  [[nodiscard]] const fs::path& folder() const { return folder_; }

 private:
  fs::path folder_;
  int lock_ = -1;
};

/// Killed jobs leave these. No live one is a day old.
void remove_old_drafts(const fs::path& folder) {
  const auto yesterday = fs::file_time_type::clock::now() - std::chrono::hours(24);
  std::error_code gone;
  for (const auto& item : fs::directory_iterator(folder, gone)) {
    if (item.path().filename().string().starts_with(draft_prefix) &&
        item.last_write_time(gone) < yesterday && !gone)
      fs::remove_all(item.path(), gone);
  }
}

}  // namespace

fs::path cache_folder() {
  if (fs::path named = path_from_environment("SHINGLE_CACHE_DIR"); !named.empty()) return named;
  if (const fs::path all = path_from_environment("XDG_CACHE_HOME"); !all.empty())
    return all / "shingle";
  if (const fs::path home = path_from_environment("HOME"); !home.empty())
    return home / ".cache/shingle";
  throw InputError("there is no folder for the cache, since HOME is unset. Set SHINGLE_CACHE_DIR");
}

std::string cache_key(const std::vector<std::string_view>& pieces) {
  // Each piece's length goes in too, so that text cannot move between pieces unseen.
  std::string all;
  for (const std::string_view piece : pieces) all += fmt::format("{}:{}", piece.size(), piece);
  return io::digest_of(all);
}

void fill_cache(const fs::path& entry, const std::function<fs::path(const fs::path&)>& make) {
  std::error_code unreadable;
  if (fs::exists(entry, unreadable)) return;
  const Draft draft(entry);
  if (fs::exists(entry)) return;
  remove_old_drafts(entry.parent_path());
  const fs::path made = make(draft.folder());
  // Over NFS, replacing a library would break the jobs that have loaded it.
  if (!fs::exists(entry)) fs::rename(made, entry);
}

}  // namespace shingle::loader
