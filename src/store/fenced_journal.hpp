#pragma once

#include <memory>

namespace shingle::store {

class Lease;

/// SQLite's usual file system, but with its journal made and removed through a writer's desk.
/// SQLite changes a database only while it has a journal, so a writer who has lost its run starts
/// no transaction and commits none.
class FencedJournal {
 public:
  /// The lease must outlive it, and it the connections that use it.
  explicit FencedJournal(const Lease& lease);
  FencedJournal(const FencedJournal&) = delete;
  FencedJournal& operator=(const FencedJournal&) = delete;
  ~FencedJournal();

  [[nodiscard]] const char* vfs_name() const;

 private:
  struct Vfs;
  std::unique_ptr<Vfs> vfs_;
};

}  // namespace shingle::store
