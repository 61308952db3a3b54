#pragma once

#include <filesystem>

namespace shingle::store {

/// The right to write to a run's folder. The kernel holds it, so it ends with its process.
class WriterLock {
 public:
  /// Another writer, or a folder that cannot be written, is an InputError.
  explicit WriterLock(const std::filesystem::path& folder);
  WriterLock(const WriterLock&) = delete;
  WriterLock& operator=(const WriterLock&) = delete;
  ~WriterLock();

  [[nodiscard]] static bool is_held(const std::filesystem::path& folder);

 private:
  int descriptor_;
};

}  // namespace shingle::store
