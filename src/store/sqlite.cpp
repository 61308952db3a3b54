#include "store/sqlite.hpp"

#include <fmt/format.h>
#include <sqlite3.h>

#include <system_error>

namespace shingle::store {
namespace {

// A reader waits for as long as a large checkpoint takes. A writer decides anew after each try.
constexpr int patience_ms = 120'000;
constexpr int try_ms = 250;

}  // namespace

Connection::Connection(const std::filesystem::path& path, Mode mode, std::string shown,
                       const char* vfs)
    : shown_(std::move(shown)), handle_(nullptr, sqlite3_close) {
  sqlite3* opened = nullptr;
  const int flags = mode == Mode::read    ? SQLITE_OPEN_READONLY
                    : mode == Mode::write ? SQLITE_OPEN_READWRITE
                                          : SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE;
  const int code = sqlite3_open_v2(std::filesystem::absolute(path).c_str(), &opened, flags, vfs);
  handle_.reset(opened);
  check(code);
  sqlite3_busy_timeout(opened, patience_ms);
}

void Connection::check(int code) const {
  if (code == SQLITE_OK || code == SQLITE_ROW || code == SQLITE_DONE) return;
  std::string cause = sqlite3_errmsg(handle_.get());
  if (code == SQLITE_CORRUPT || code == SQLITE_NOTADB || code == SQLITE_ERROR) throw damaged(cause);
  if (const int system = sqlite3_system_errno(handle_.get());
      system != 0 && (code == SQLITE_IOERR || code == SQLITE_CANTOPEN)) {
    cause += " (" + std::generic_category().message(system) + ")";
  }
  throw std::runtime_error(
      fmt::format("cannot use {}: {}. What it held before is intact", shown_, cause));
}

InputError Connection::damaged(std::string_view cause) const {
  return InputError{fmt::format("{} is damaged, and was left as it is: {}", shown_, cause)};
}

void Connection::script(const char* sql) const {
  check(sqlite3_exec(handle_.get(), sql, nullptr, nullptr, nullptr));
}

bool Connection::try_script(const char* sql) const {
  sqlite3_busy_timeout(handle_.get(), try_ms);
  const int code = sqlite3_exec(handle_.get(), sql, nullptr, nullptr, nullptr);
  if (code != SQLITE_BUSY) check(code);
  sqlite3_busy_timeout(handle_.get(), patience_ms);
  return code == SQLITE_OK;
}

void Connection::roll_back() const noexcept {
  sqlite3_exec(handle_.get(), "ROLLBACK", nullptr, nullptr, nullptr);
}

Query::Query(const Connection& connection, const char* sql)
    : connection_(&connection), statement_(nullptr, sqlite3_finalize) {
  sqlite3_stmt* prepared = nullptr;
  connection.check(sqlite3_prepare_v2(connection.handle_.get(), sql, -1, &prepared, nullptr));
  statement_.reset(prepared);
}

void Query::bind(int place, std::int64_t value) {
  connection_->check(sqlite3_bind_int64(statement_.get(), place, value));
}

// A null pointer would be bound as NULL rather than as an empty value.
void Query::bind(int place, std::string_view text) {
  connection_->check(sqlite3_bind_text64(statement_.get(), place, text.empty() ? "" : text.data(),
                                         text.size(), nullptr, SQLITE_UTF8));
}

void Query::bind(int place, Bytes bytes) {
  const std::string_view content = bytes.content;
  connection_->check(sqlite3_bind_blob64(
      statement_.get(), place, content.empty() ? "" : content.data(), content.size(), nullptr));
}

bool Query::next() {
  const int code = sqlite3_step(statement_.get());
  connection_->check(code);
  return code == SQLITE_ROW;
}

std::int64_t Query::integer(int column) const {
  return sqlite3_column_int64(statement_.get(), column);
}

std::string_view Query::bytes(int column) const {
  const auto* data = static_cast<const char*>(sqlite3_column_blob(statement_.get(), column));
  return {data, static_cast<std::size_t>(sqlite3_column_bytes(statement_.get(), column))};
}

}  // namespace shingle::store
