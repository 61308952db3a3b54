#pragma once

#include <filesystem>

#include "store/fenced_journal.hpp"
#include "store/lease.hpp"

namespace shingle::store {

/// The right to write to a run's folder, which ends with its process. It is the kernel's lock,
/// which older releases heed too, and a lease for where that holds on one node only.
class WriterLock {
 public:
  /// Another writer, or a folder that cannot be written, is an InputError.
  explicit WriterLock(const std::filesystem::path& folder)
      : lock_(folder), lease_(folder), journal_(lease_) {}

  /// As in Lease.
  void confirm() const { lease_.confirm(); }
  [[nodiscard]] bool seized() const { return lease_.seized(); }
  [[nodiscard]] const Desk& desk() const { return lease_.desk(); }
  [[nodiscard]] const char* vfs_name() const { return journal_.vfs_name(); }

  [[nodiscard]] static bool is_held(const std::filesystem::path& folder);

 private:
  class KernelLock {
   public:
    explicit KernelLock(const std::filesystem::path& folder);
    KernelLock(const KernelLock&) = delete;
    KernelLock& operator=(const KernelLock&) = delete;
    ~KernelLock();

   private:
    int descriptor_;
  };

  KernelLock lock_;
  Lease lease_;
  FencedJournal journal_;
};

}  // namespace shingle::store
