// A run's folder: the stored run, and the two text files that mirror it.
#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <string>

#include "store/lock.hpp"
#include "store/store.hpp"

namespace shingle::session {

/// Absolute, since a model may change the working directory. An empty one stays empty.
[[nodiscard]] std::string fixed_path(const std::string& path);

[[nodiscard]] bool holds_run(const std::filesystem::path& folder);
/// A folder with no run is an InputError.
[[nodiscard]] std::filesystem::path store_in(const std::filesystem::path& folder);

/// Of a folder with no run: it is an InputError if a run's files would replace another's.
void check_unoccupied(const std::filesystem::path& folder);

/// The run's latest summary. If that says `running` and nobody is, the result says `stopped`.
[[nodiscard]] Result read_result(const std::filesystem::path& folder);

/// The one writer of a folder.
class Folder {
 public:
  /// Makes the folder if need be, and opens and checks any run that it holds.
  explicit Folder(std::filesystem::path path);

  /// Empty until the first checkpoint of a new run.
  [[nodiscard]] const std::optional<store::Store>& store() const { return store_; }

  /// A line for a target that has one already replaces it.
  void add_history(std::int64_t target, std::string line);
  [[nodiscard]] const std::map<std::int64_t, std::string>& unsaved_history() const {
    return unsaved_;
  }

  /// As in Store.
  [[nodiscard]] bool save(const store::Checkpoint& checkpoint);
  [[nodiscard]] bool append(std::span<const engine::CachedCall> calls,
                            const store::Fingerprint& fingerprint) {
    return store_ && store_->append(calls, fingerprint);
  }
  void publish(const Result& result) const;
  [[nodiscard]] bool has_summary() const;
  /// If the stored run has one.
  void mirror_summary() const;
  /// Makes the text files agree with the stored run, which a kill may have left behind or ahead.
  void mirror_store();
  /// After a failure: the text files show the last checkpoint, and no longer say `running`.
  void abandon();
  /// Removes the run, so that another can be started here.
  void discard();

 private:
  void replace_if_changed(const char* name, const std::string& content) const;
  void write_history();

  std::filesystem::path path_;
  store::WriterLock lock_;
  std::optional<store::Store> store_;
  std::map<std::int64_t, std::string> unsaved_;
  std::int64_t lines_ = 0;
};

}  // namespace shingle::session
