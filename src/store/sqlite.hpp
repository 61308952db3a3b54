// A thin owner of SQLite's handles that turns its error codes into messages for users.
#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <string>
#include <string_view>

#include <shingle/types.hpp>

struct sqlite3;
struct sqlite3_stmt;

namespace shingle::store {

/// Bound as a BLOB, where a plain string is bound as text.
struct Bytes {
  std::string_view content;
};

[[nodiscard]] inline std::filesystem::path journal_of(const std::filesystem::path& database) {
  return database.string() + "-journal";
}

class Connection;

/// A statement with its parameters bound. They must outlive it.
class Query {
 public:
  /// Moves to the next row, and says whether there is one.
  bool next();
  [[nodiscard]] std::int64_t integer(int column) const;
  /// Valid until the next row.
  [[nodiscard]] std::string_view bytes(int column) const;

 private:
  friend class Connection;
  Query(const Connection& connection, const char* sql);
  void bind(int place, std::int64_t value);
  void bind(int place, std::string_view text);
  void bind(int place, Bytes bytes);

  const Connection* connection_;
  std::unique_ptr<sqlite3_stmt, int (*)(sqlite3_stmt*)> statement_;
};

class Connection {
 public:
  enum class Mode { read, write, create };

  /// `shown` is the name in error messages.
  Connection(const std::filesystem::path& path, Mode mode, std::string shown,
             const char* vfs = nullptr);

  template <class... Values>
  [[nodiscard]] Query query(const char* sql, const Values&... values) const {
    Query query(*this, sql);
    [[maybe_unused]] int place = 0;
    (query.bind(++place, values), ...);
    return query;
  }

  template <class... Values>
  void execute(const char* sql, const Values&... values) const {
    query(sql, values...).next();
  }

  /// Several statements with no parameters.
  void script(const char* sql) const;
  /// False if a reader holds it up.
  [[nodiscard]] bool try_script(const char* sql) const;
  /// Ends any open transaction without its changes.
  void roll_back() const noexcept;

  [[nodiscard]] InputError damaged(std::string_view cause) const;
  [[nodiscard]] const std::string& name() const { return shown_; }

 private:
  friend class Query;
  void check(int code) const;

  std::string shown_;
  std::unique_ptr<sqlite3, int (*)(sqlite3*)> handle_;
};

}  // namespace shingle::store
