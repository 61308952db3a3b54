#include "store/reading.hpp"

#include <fmt/format.h>

#include <thread>

#include "base/files.hpp"
#include "base/stopwatch.hpp"

namespace shingle::store {
namespace {

constexpr double seconds_for_writer = 120;
constexpr std::chrono::milliseconds between_tries{20};

class ScratchFolder {
 public:
  ScratchFolder() : path_(io::new_folder(std::filesystem::temp_directory_path(), "shingle-")) {}
  ScratchFolder(const ScratchFolder&) = delete;
  ScratchFolder& operator=(const ScratchFolder&) = delete;
  ~ScratchFolder() {
    std::error_code ignored;
    std::filesystem::remove_all(path_, ignored);
  }

  [[nodiscard]] std::filesystem::path copy(const std::filesystem::path& file) const {
    std::filesystem::path made = path_ / file.filename();
    std::filesystem::copy_file(file, made);
    std::filesystem::permissions(made, std::filesystem::perms::owner_all);
    return made;
  }

 private:
  std::filesystem::path path_;
};

/// What tells a reader that the file has changed under it.
struct Stamp {
  explicit Stamp(const std::filesystem::path& path)
      : journal(std::filesystem::exists(journal_of(path))), header(io::start_of(path)) {}
  friend bool operator==(const Stamp&, const Stamp&) = default;

  bool journal;
  /// It holds SQLite's count of changes.
  std::string header;
};

void read_once(const std::filesystem::path& path, bool cut_short,
               const std::function<void(const Store&)>& read) {
  if (!cut_short) {
    const Store store(path);
    store.hold();
    return read(store);
  }
  // A writer that may only seem dead must find its journal as it left it, so a copy is rolled back.
  const ScratchFolder scratch;
  static_cast<void>(scratch.copy(journal_of(path)));
  read(Store::of_copy(scratch.copy(path), path));
}

}  // namespace

void read_stored(const std::filesystem::path& path, const std::function<void(const Store&)>& read) {
  for (const io::Stopwatch watch; watch.seconds() < seconds_for_writer;
       std::this_thread::sleep_for(between_tries)) {
    const Stamp before(path);
    if (before.journal && WriterLock::is_held(path.parent_path())) continue;
    try {
      read_once(path, before.journal, read);
      if (Stamp(path) == before) return;
    } catch (const std::runtime_error&) {
      if (Stamp(path) == before) throw;
    }
  }
  throw std::runtime_error(
      fmt::format("cannot read {}: a writer keeps changing it. Try again later", path.string()));
}

}  // namespace shingle::store
