// Keeps a writer that has lost its run from changing it. A check before each write cannot: the
// writer may be suspended between the two. So every file is put in place or removed by a rename
// that has one end in a folder of the writer's own, and the next writer takes that folder away.
#pragma once

#include <filesystem>
#include <functional>
#include <string_view>

namespace shingle::store {

class Desk {
 public:
  /// In the run's folder. `confirm` throws unless this process holds the run.
  Desk(const std::filesystem::path& folder, std::function<void()> confirm);
  Desk(const Desk&) = delete;
  Desk& operator=(const Desk&) = delete;
  ~Desk();

  /// Readers see the old content or the new, never a mixture.
  void replace(const std::filesystem::path& file, std::string_view content) const;
  /// The same for a file that `write` makes, under the name that it is given.
  void replace_by(const std::filesystem::path& file,
                  const std::function<void(const std::filesystem::path&)>& write) const;
  /// If it is there.
  void remove(const std::filesystem::path& file) const;
  /// Puts a copy in its place, so that a writer who has it open changes only the original.
  void detach(const std::filesystem::path& file) const;
  /// The next writer must detach the file.
  void append(const std::filesystem::path& file, std::string_view content) const;

 private:
  std::filesystem::path path_;
  std::function<void()> confirm_;
};

}  // namespace shingle::store
