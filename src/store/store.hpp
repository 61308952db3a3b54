// run.sqlite. docs/formats.md has the schema.
#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "engine/coordinator/observer.hpp"
#include "store/lock.hpp"
#include "store/records.hpp"
#include "store/sqlite.hpp"

namespace shingle::store {

struct Checkpoint {
  const Job& job;
  const engine::RunState& state;
  engine::ChainFetcher chain;
  /// Asked for after the chains have been fetched.
  std::function<Fingerprint()> fingerprint;
  /// The lines that are new or changed, by target.
  const std::map<std::int64_t, std::string>& history;
  /// Set when a command ends. Otherwise any stored result is outdated, and is deleted.
  const Result* result = nullptr;
  std::span<const engine::CachedCall> cache = {};
  /// Called now and then while large draws are written. If it throws, nothing is stored.
  std::function<void()> go_on = {};
  std::span<const Segment> segments = {};
  /// Set if the chains have nothing to do with the stored ones.
  bool replaces_samples = false;
  /// Set if rows of the stored data are gone, and are to leave no trace in the file.
  bool withdraws_rows = false;
};

class Store {
 public:
  /// Opens a stored run to read it; see read_stored(). Any other file, a newer format and damage
  /// are InputErrors.
  explicit Store(const std::filesystem::path& path);
  /// The same for its writer, whose lock must outlive it.
  Store(const std::filesystem::path& path, const WriterLock& lock);
  /// The same for a private copy, in which a transaction that was cut short is rolled back.
  [[nodiscard]] static Store of_copy(const std::filesystem::path& copy,
                                     const std::filesystem::path& original);
  /// The file appears whole or not at all.
  static void create(const std::filesystem::path& path, const WriterLock& lock,
                     const Checkpoint& first);

  /// In one transaction, and writing only what has changed. The run then has the newest format.
  /// False, with nothing done or fetched, while a reader has the file open.
  [[nodiscard]] bool save(const Checkpoint& checkpoint);
  /// Adds to the cache of the last checkpoint, in the same way.
  [[nodiscard]] bool append(std::span<const engine::CachedCall> calls,
                            const Fingerprint& fingerprint);

  /// From here on all reads see one checkpoint, and writers wait.
  void hold() const;
  /// Checks the file's structure and every checksum that the reads below might skip.
  void verify() const;

  /// A newer one than this release knows is an InputError.
  [[nodiscard]] std::int64_t format() const;
  [[nodiscard]] Job job() const;
  [[nodiscard]] engine::RunState state() const;
  [[nodiscard]] Fingerprint fingerprint() const;
  /// `room` must have the segment's size.
  void read_segment(std::string_view digest, std::span<std::byte> room) const;
  [[nodiscard]] engine::SavedChain chain(std::size_t id) const;
  [[nodiscard]] std::vector<engine::CachedCall> cache() const;
  [[nodiscard]] std::map<std::int64_t, std::string> history() const;
  /// Empty if the last command was killed.
  [[nodiscard]] std::optional<std::string> summary() const;
  [[nodiscard]] Draws draws() const;

 private:
  explicit Store(Connection connection) : db_(std::move(connection)) {}

  void check_identity() const;
  [[nodiscard]] bool in_transaction(const std::function<void()>& work);
  void write(const Checkpoint& checkpoint);
  void write_calls(std::span<const engine::CachedCall> calls);
  void write_files(const std::vector<DataFile>& files);
  void write_segments(std::span<const Segment> segments);
  void write_chain(const engine::SavedChain& chain, const engine::RunState& state);
  void write_draws(const Draws& draws, const std::function<void()>& go_on);
  void purge();
  void put(std::string_view key, std::string_view value);

  [[nodiscard]] std::optional<std::string> get(std::string_view key) const;
  template <class T, class Migrate = std::identity>
  [[nodiscard]] T parse(const std::optional<std::string>& text, std::string_view what,
                        const Migrate& migrate = {}) const;

  Connection db_;
  const WriterLock* lock_ = nullptr;
};

}  // namespace shingle::store
