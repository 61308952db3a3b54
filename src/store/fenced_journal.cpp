#include "store/fenced_journal.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sqlite3.h>
#include <unistd.h>

#include "store/lease.hpp"

namespace shingle::store {
namespace {

/// As SQLite does for a journal that it makes itself, so that a power cut does not lose it.
void sync_folder_of(const std::filesystem::path& file) {
  const int folder = open(file.parent_path().c_str(), O_RDONLY | O_CLOEXEC);
  if (folder < 0) return;
  fsync(folder);
  close(folder);
}

}  // namespace

struct FencedJournal::Vfs : sqlite3_vfs {
  Vfs(sqlite3_vfs* system, const Lease& held)
      : sqlite3_vfs(*system),
        usual(system),
        lease(held),
        name(fmt::format("shingle-{}", fmt::ptr(this))) {
    zName = name.c_str();
    xOpen = open;
    xDelete = remove;
  }

  static int open(sqlite3_vfs* self, const char* path, sqlite3_file* file, int flags, int* given) {
    const Vfs& vfs = *static_cast<Vfs*>(self);
    if ((flags & SQLITE_OPEN_MAIN_JOURNAL) == 0)
      return vfs.usual->xOpen(vfs.usual, path, file, flags, given);
    file->pMethods = nullptr;
    try {
      if ((flags & SQLITE_OPEN_CREATE) != 0) {
        vfs.lease.desk().replace(path, "");
        sync_folder_of(path);
      }
      const int code = vfs.usual->xOpen(vfs.usual, path, file, flags & ~SQLITE_OPEN_CREATE, given);
      // Or the journal that was opened might be the next writer's.
      vfs.lease.confirm();
      return code;
    } catch (const std::exception&) {
      if (file->pMethods != nullptr) file->pMethods->xClose(file);
      file->pMethods = nullptr;
      return SQLITE_CANTOPEN;
    }
  }

  static int remove(sqlite3_vfs* self, const char* path, int /*sync*/) try {
    static_cast<Vfs*>(self)->lease.desk().remove(path);
    return SQLITE_OK;
  } catch (const std::exception&) {
    return SQLITE_IOERR_DELETE;
  }

  sqlite3_vfs* usual;
  const Lease& lease;
  std::string name;
};

FencedJournal::FencedJournal(const Lease& lease)
    : vfs_(std::make_unique<Vfs>(sqlite3_vfs_find(nullptr), lease)) {
  sqlite3_vfs_register(vfs_.get(), 0);
}

FencedJournal::~FencedJournal() { sqlite3_vfs_unregister(vfs_.get()); }

const char* FencedJournal::vfs_name() const { return vfs_->zName; }

}  // namespace shingle::store
